#pragma once

#include "bindings/arrays.h"

namespace thpofdma::bindings
{

void bind_format(const py::module_& module);
void bind_terminal(const py::module_& module);

} // namespace thpofdma::bindings
