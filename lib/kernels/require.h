#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

namespace thpofdma::kernels
{

inline void require(bool condition, const char* complaint)
{
    if (!condition) {
        throw std::invalid_argument(complaint);
    }
}

/// Returns `value` as a size, or throws std::invalid_argument with the range it must lie in.
template <typename Integer>
std::size_t require_range(const char* name, Integer value, std::size_t least, std::size_t most)
{
    const auto size = static_cast<std::size_t>(value); // a negative value wraps past `most`
    if (size < least || size > most) {
        throw std::invalid_argument(std::string(name) + " is " + std::to_string(value) + "; give " +
                                    std::to_string(least) + " to " + std::to_string(most));
    }
    return size;
}

} // namespace thpofdma::kernels
