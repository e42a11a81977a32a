#pragma once

#include <pybind11/pybind11.h>

#include <stdexcept>

namespace thpofdma::bindings
{

/// Makes std::invalid_argument from this extension arrive in Python as InputError.
inline void translate_input_errors()
{
    pybind11::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(std::move(thrown));
        } catch (const std::invalid_argument& error) {
            const auto errors = pybind11::module_::import("gnuradio.thpofdma.errors");
            PyErr_SetString(errors.attr("InputError").ptr(), error.what());
        }
    });
}

} // namespace thpofdma::bindings
