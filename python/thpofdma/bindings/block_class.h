#pragma once

#include <pybind11/pybind11.h>

#include <memory>

namespace thpofdma::bindings
{

/// GNU Radio holds blocks by shared pointer, so their bindings must too.
template <typename Block, typename Base>
using block_class = pybind11::class_<Block, Base, std::shared_ptr<Block>>;

} // namespace thpofdma::bindings
