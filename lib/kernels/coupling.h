#pragma once

#include "kernels/channel_view.h"

#include <cstdint>

namespace thpofdma::kernels
{

/// How each slot's symbol reaches each slot's receiver: row s of `out[n]`, (N, S, S), is
///     receive[n, s] H[n, owner[n, s]] forward[n],
/// or zeros where the owner is -1. The arrays have the shapes that they have in a plan.
void coupling(const channel_view& channel,
              std::size_t n_slots,
              const std::int32_t* owner,
              const precise* forward,
              const precise* receive,
              precise* out);

} // namespace thpofdma::kernels
