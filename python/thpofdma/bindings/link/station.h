#pragma once

#include "bindings/arrays.h"

namespace thpofdma::bindings
{

void bind_station(const py::module_& module);

} // namespace thpofdma::bindings
