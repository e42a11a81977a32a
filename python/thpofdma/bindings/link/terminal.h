#pragma once

#include "bindings/arrays.h"

namespace thpofdma::bindings
{

void bind_format(py::module_& module);
void bind_terminal(py::module_& module);

} // namespace thpofdma::bindings
