#pragma once

#include <pybind11/pybind11.h>

namespace thpofdma::bindings
{

/// Adds the kernels that make a plan, as opposed to those that run one.
void bind_planning(pybind11::module_& module);

} // namespace thpofdma::bindings
