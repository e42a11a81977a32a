#pragma once

#include "kernels/simd/simd.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <functional>
#include <numeric>

namespace thpofdma::bindings
{

namespace py = pybind11;

/// A contiguous array; anything else is converted on the way in.
template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline std::size_t extent(const py::array& values, py::ssize_t axis)
{
    return static_cast<std::size_t>(values.shape(axis));
}

/// Stands for any length in require_shape().
constexpr std::size_t any = SIZE_MAX;

inline void
require_shape(const py::array& values, const char* name, std::initializer_list<std::size_t> shape)
{
    const auto fits = [](std::size_t wanted, py::ssize_t found) {
        return wanted == any || wanted == static_cast<std::size_t>(found);
    };
    if (std::equal(shape.begin(), shape.end(), values.shape(), values.shape() + values.ndim(),
                   fits)) {
        return;
    }
    std::string wanted;
    for (const std::size_t length : shape) {
        wanted += (wanted.empty() ? "" : ", ") + (length == any ? "any" : std::to_string(length));
    }
    throw std::invalid_argument(std::string(name) + " needs shape (" + wanted + "), but has " +
                                std::string(py::str(values.attr("shape"))));
}

template <typename T>
std::vector<T> to_vector(const array<T>& values)
{
    return {values.data(), values.data() + values.size()};
}

/// An uninitialised array on a cache line boundary, which NumPy's own are not.
template <typename T>
array<T> new_array(const std::vector<std::size_t>& shape)
{
    constexpr std::size_t line = 64;
    std::size_t room = std::accumulate(shape.begin(), shape.end(), sizeof(T), std::multiplies<>());
    room += line;
    py::array_t<std::uint8_t> storage(static_cast<py::ssize_t>(room));
    void* start = storage.mutable_data();
    std::align(line, room - line, start, room);
    return array<T>(shape, static_cast<T*>(start), storage);
}

} // namespace thpofdma::bindings

/// pybind11's own caster allocates an empty array for every argument, and sends even one that fits
/// through NumPy's conversion, which shows in the time of a small plan.
template <typename T>
struct pybind11::detail::pyobject_caster<thpofdma::bindings::array<T>> {
    using type = thpofdma::bindings::array<T>;

    pyobject_caster() : value(reinterpret_steal<type>(handle())) {}

    bool load(handle source, bool convert)
    {
        if (type::check_(source)) {
            value = reinterpret_borrow<type>(source);
        } else if (convert) {
            value = type::ensure(source);
        }
        return static_cast<bool>(value);
    }

    static handle cast(const handle& source, return_value_policy /*policy*/, handle /*parent*/)
    {
        return source.inc_ref();
    }

    PYBIND11_TYPE_CASTER(type, handle_type_name<type>::name);
};
