#pragma once

#include "bindings/arrays.h"
#include "kernels/planning/channel_view.h"
#include "kernels/require.h"

#include <optional>

namespace thpofdma::bindings
{

/// Adds the kernels that make a plan, as opposed to those that run one.
void bind_planning(py::module_& module);
void bind_loading(py::module_& module);
void bind_rates(py::module_& module);

template <typename T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

inline kernels::channel_view view_of(const array<kernels::precise>& channel)
{
    require_shape(channel, "the channel (subcarrier, user, rx, tx)", {any, any, any, any});
    return {channel.data(), extent(channel, 0), extent(channel, 1), extent(channel, 2),
            extent(channel, 3)};
}

inline void
require_users(const array<std::int32_t>& users, std::size_t n_users, std::int32_t least = -1)
{
    const auto known = [&](std::int32_t user) {
        return user >= least && user < static_cast<long>(n_users);
    };
    kernels::require(std::all_of(users.data(), users.data() + users.size(), known),
                     "a user's number is not one of the channel's");
}

/// Lets other threads run meanwhile, unless the job is so short that it would mostly wait to get
/// the interpreter back.
template <typename Job>
void run_job(std::size_t n_subcarriers, const Job& job)
{
    constexpr std::size_t long_job = 128;
    std::optional<py::gil_scoped_release> unlocked;
    if (n_subcarriers >= long_job) {
        unlocked.emplace();
    }
    job();
}

} // namespace thpofdma::bindings
