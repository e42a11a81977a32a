#include "kernels/planning/layer_losses.h"

namespace thpofdma::kernels
{

layer_losses::layer_losses(const costed_slots& slots,
                           std::size_t streams,
                           bool cancels,
                           std::size_t n_layers,
                           const double* alone,
                           const double* load_per_cost)
    : counts(n_layers), means(n_layers)
{
    for (std::size_t first = 0; first < slots.owner.size(); first += slots.n_slots) {
        const std::int32_t* owner = &slots.owner[first];
        const auto used = static_cast<std::size_t>(std::count_if(
            owner, owner + slots.n_slots, [](std::int32_t user) { return user >= 0; }));
        double load = 0;
        for (std::size_t slot = 0; slot < slots.n_slots; ++slot) {
            if (owner[slot] < 0) {
                continue;
            }
            const std::size_t layer = std::min((cancels ? slot : used - 1) / streams, n_layers - 1);
            const double cost = slots.costs[first + slot];
            counts[layer] += 1;
            means[layer] += cost / alone[owner[slot]];
            load += cost * load_per_cost[owner[slot]];
        }
        worst_load = std::max(worst_load, load);
    }
    for (std::size_t layer = 0; layer < n_layers; ++layer) {
        means[layer] /= static_cast<double>(std::max<std::size_t>(counts[layer], 1));
    }
}

} // namespace thpofdma::kernels
