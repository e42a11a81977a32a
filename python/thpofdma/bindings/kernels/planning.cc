#include "bindings/kernels/planning.h"

#include "kernels/planning/assignment.h"
#include "kernels/planning/band.h"
#include "kernels/planning/error_budget.h"
#include "kernels/planning/projected_svd.h"
#include "kernels/planning/proposition.h"
#include "kernels/planning/slot_variance.h"
#include "kernels/planning/survey.h"
#include "kernels/require.h"

#include <optional>

namespace thpofdma::bindings
{
namespace
{

using namespace kernels;
using namespace py::literals;

py::tuple survey(const array<precise>& channel)
{
    const channel_view view = view_of(channel);
    array<double> gains({view.n_subcarriers, view.n_users});
    array<double> totals(channel.shape(0));
    array<double> means(channel.shape(1));
    const channel_survey job{view, gains.mutable_data(), totals.mutable_data(),
                             means.mutable_data()};
    run_job(view.n_subcarriers, [&] { job.run(); });
    const double strongest =
        std::accumulate(job.totals, job.totals + totals.size(), 0.0, [](double most, double total) {
            return std::isnan(total) ? total : std::max(most, total);
        });
    return py::make_tuple(gains, totals, means, strongest);
}

free_space
space_of(const array<precise>& channel, const std::vector<array<precise>>& taken, std::size_t modes)
{
    free_space space{view_of(channel), {}, 0};
    require(modes >= 1 && modes <= space.channel.n_rx, "a matrix has from 1 to N_R modes");
    for (const auto& part : taken) {
        require_shape(part, "the taken directions", {extent(channel, 0), any, space.channel.n_tx});
        space.taken.push_back({part.data(), extent(part, 1)});
        space.n_taken += extent(part, 1);
    }
    return space;
}

py::tuple decompose(const array<precise>& channel,
                    const std::vector<array<precise>>& taken,
                    const array<std::int32_t>& owner,
                    std::size_t modes)
{
    const free_space space = space_of(channel, taken, modes);
    const auto [_, n_subcarriers, n_users, n_rx, n_tx] = space.channel;
    require_shape(owner, "owner", {n_subcarriers});
    require_users(owner, n_users);
    array<precise> left({n_subcarriers, modes, n_rx});
    array<double> values({n_subcarriers, modes});
    array<precise> right({n_subcarriers, modes, n_tx});
    const projected_svd job{space,
                            owner.data(),
                            modes,
                            left.mutable_data(),
                            values.mutable_data(),
                            right.mutable_data()};
    run_job(n_subcarriers, [&] { job.run(); });
    return py::make_tuple(left, values, right);
}

array<double> gains_of(const array<precise>& channel,
                       const std::vector<array<precise>>& taken,
                       const array<std::int32_t>& users,
                       std::size_t modes,
                       const std::optional<array<std::int64_t>>& probes)
{
    const free_space space = space_of(channel, taken, modes);
    require_shape(users, "users", {any});
    require_users(users, space.channel.n_users, 0);
    const std::int64_t* chosen = probes ? probes->data() : nullptr;
    const std::size_t count =
        probes ? static_cast<std::size_t>(probes->size()) : extent(channel, 0);
    const auto in_band = [&](std::int64_t n) { return n >= 0 && n < channel.shape(0); };
    require(!probes || std::all_of(chosen, chosen + count, in_band), "a probe is outside the band");
    array<double> values({count, extent(users, 0), modes});
    const projected_gains job{
        space, chosen, count, users.data(), extent(users, 0), modes, values.mutable_data()};
    run_job(count, [&] { job.run(); });
    return values;
}

array<std::int32_t> sizes_of_slots(const array<std::int32_t>& owner,
                                   const array<std::int32_t>& sizes)
{
    require_users(owner, extent(sizes, 0));
    array<std::int32_t> qam({owner.shape(0), owner.shape(1)});
    std::transform(owner.data(), owner.data() + owner.size(), qam.mutable_data(),
                   [&](std::int32_t user) { return user < 0 ? 0 : sizes.data()[user]; });
    return qam;
}

// `sizes` are each slot's or each user's. Returns each slot's, B, F, G and the error budget.
py::tuple split_interference(const array<precise>& channel,
                             const array<std::int32_t>& owner,
                             const array<std::int32_t>& sizes,
                             const array<precise>& forward,
                             const array<precise>& receive,
                             bool cancel,
                             bool rescale,
                             const array<double>& gains,
                             const array<double>& noise_power,
                             const array<double>& mse,
                             const array<double>& error_variance,
                             double rounding)
{
    const channel_view view = view_of(channel);
    const auto [_, n_subcarriers, n_users, n_rx, n_tx] = view;
    require_shape(owner, "owner", {n_subcarriers, any});
    require_users(owner, n_users);
    const std::size_t slots = extent(owner, 1);
    const array<std::int32_t> qam = sizes.ndim() == 1 ? sizes_of_slots(owner, sizes) : sizes;
    require_shape(qam, "qam", {n_subcarriers, slots});
    require_shape(forward, "forward", {n_subcarriers, n_tx, slots});
    require_shape(receive, "receive", {n_subcarriers, slots, n_rx});
    require_shape(gains, "gains", {n_subcarriers, n_users});
    require_shape(noise_power, "noise_power", {n_users});
    require_shape(mse, "mse", {n_users});
    require_shape(error_variance, "error_variance", {n_users});
    array<sample> feedback({n_subcarriers, slots, slots});
    array<sample> scaled_forward({n_subcarriers, n_tx, slots});
    array<sample> scaled_receive({n_subcarriers, slots, n_rx});
    std::vector<slot_figures> figures(n_subcarriers * slots);
    const interference_split job{view,
                                 {noise_power.data(), mse.data(), error_variance.data()},
                                 slots,
                                 owner.data(),
                                 qam.data(),
                                 forward.data(),
                                 receive.data(),
                                 cancel,
                                 rescale,
                                 feedback.mutable_data(),
                                 scaled_forward.mutable_data(),
                                 scaled_receive.mutable_data(),
                                 figures.data()};
    error_budget budget;
    run_job(n_subcarriers, [&] {
        job.run();
        budget = budget_errors(job, gains.data(), rounding);
    });
    return py::make_tuple(qam, feedback, scaled_forward, scaled_receive, budget);
}

array<std::int32_t> assign_subcarriers(const array<double>& prices,
                                       const array<std::size_t>& quotas)
{
    require_shape(quotas, "quotas", {any});
    require_shape(prices, "prices (subcarrier, user)", {any, extent(quotas, 0)});
    std::vector<std::int32_t> owners;
    run_job(extent(prices, 0),
            [&] { owners = assign(prices.data(), extent(prices, 0), to_vector(quotas)); });
    return to_array(owners);
}

// Returns each subcarrier's user or -1, and whether the quotas are met. Without `steering`, the
// loads are not read; with one axis, they are for each unit of a user's price.
py::tuple assign_layer(const array<double>& prices,
                       const array<std::int32_t>& users,
                       const array<std::int64_t>& quotas,
                       band* steering,
                       const std::optional<array<double>>& loads)
{
    require_shape(users, "users", {any});
    const std::size_t n_users = extent(users, 0);
    require_shape(quotas, "quotas", {n_users});
    require_shape(prices, "prices",
                  {steering != nullptr ? steering->n_subcarriers() : any, n_users});
    const std::size_t n_subcarriers = extent(prices, 0);
    const std::vector<std::size_t> wanted(quotas.data(), quotas.data() + n_users);
    std::vector<double> each_load;
    if (steering != nullptr && loads && loads->ndim() == 1) {
        require_users(users, extent(*loads, 0), 0);
        each_load = to_vector(prices);
        for (std::size_t at = 0; at < each_load.size(); ++at) {
            each_load[at] *= loads->data()[users.data()[at % n_users]];
        }
    } else if (steering != nullptr && loads) {
        require_shape(*loads, "loads", {n_subcarriers, n_users});
        each_load = to_vector(*loads);
    }
    std::vector<std::int32_t> chosen;
    run_job(n_subcarriers, [&] {
        chosen = each_load.empty() ? assign(prices.data(), n_subcarriers, wanted)
                                   : steering->add_layer(prices.data(), each_load.data(), wanted);
    });
    array<std::int32_t> owner(prices.shape(0));
    std::size_t missing = std::accumulate(wanted.begin(), wanted.end(), std::size_t{0});
    std::transform(chosen.begin(), chosen.end(), owner.mutable_data(), [&](std::int32_t index) {
        missing -= index < 0 ? 0 : 1;
        return index < 0 ? -1 : users.data()[index];
    });
    return py::make_tuple(owner, missing == 0);
}

array<double> link_prices(const array<double>& gains, const array<double>& unit_prices)
{
    require_shape(unit_prices, "unit_prices", {any});
    require_shape(gains, "gains", {any, extent(unit_prices, 0), any});
    const std::size_t users = extent(gains, 1);
    const std::size_t streams = extent(gains, 2);
    array<double> prices({extent(gains, 0), users});
    const double* modes = gains.data();
    double* price = prices.mutable_data();
    for (std::size_t n = 0; n < extent(gains, 0); ++n) {
        for (std::size_t user = 0; user < users; ++user, modes += streams) {
            price[n * users + user] = unit_prices.data()[user] * link_price(modes, streams);
        }
    }
    return prices;
}

using layer_of_modes = std::tuple<array<precise>, array<double>, array<precise>>;

py::tuple transceivers(const std::vector<layer_of_modes>& layers,
                       const array<std::int32_t>& owner,
                       const array<std::int32_t>& qam,
                       const array<double>& noise_over_mse)
{
    require_shape(owner, "owner", {any, any});
    const std::size_t n_subcarriers = extent(owner, 0);
    const std::size_t slots = extent(owner, 1);
    require_shape(qam, "qam", {n_subcarriers, slots});
    require_shape(noise_over_mse, "noise_over_mse", {any});
    require_users(owner, extent(noise_over_mse, 0));
    std::size_t n_rx = any;
    std::size_t n_tx = any;
    std::vector<mode_view> modes;
    for (const auto& [left, gains, right] : layers) {
        require_shape(gains, "gains", {n_subcarriers, any});
        const std::size_t count = extent(gains, 1);
        require_shape(left, "left", {n_subcarriers, count, n_rx});
        require_shape(right, "right", {n_subcarriers, count, n_tx});
        n_rx = extent(left, 2);
        n_tx = extent(right, 2);
        for (std::size_t mode = 0; mode < count; ++mode) {
            modes.push_back({left.data() + mode * n_rx, gains.data() + mode,
                             right.data() + mode * n_tx, count});
        }
    }
    require(slots > 0 && modes.size() == slots, "every slot needs one mode");
    array<precise> forward({n_subcarriers, n_tx, slots});
    array<precise> receive({n_subcarriers, slots, n_rx});
    const transceiver_design job{n_subcarriers,
                                 n_rx,
                                 n_tx,
                                 std::move(modes),
                                 owner.data(),
                                 qam.data(),
                                 noise_over_mse.data(),
                                 forward.mutable_data(),
                                 receive.mutable_data()};
    run_job(n_subcarriers, [&] { job.run(); });
    return py::make_tuple(forward, receive);
}

double planned_power(const array<std::int32_t>& qam, const array<sample>& forward)
{
    require_shape(qam, "qam", {any, any});
    const std::size_t slots = extent(qam, 1);
    require_shape(forward, "forward", {extent(qam, 0), any, slots});
    double total = 0;
    for (std::size_t row = 0; row < extent(qam, 0) * extent(forward, 1); ++row) {
        const std::int32_t* sizes = qam.data() + row / extent(forward, 1) * slots;
        for (std::size_t slot = 0; slot < slots; ++slot) {
            total +=
                slot_variance(sizes[slot], false) * squared(forward.data()[row * slots + slot]);
        }
    }
    return total;
}

} // namespace

void bind_planning(py::module_& module)
{
    module.def("projected_svd", &decompose);
    module.def("projected_gains", &gains_of);
    module.def("split_interference", &split_interference);
    module.def("assign", &assign_subcarriers, "prices"_a, "quotas"_a);
    module.def("assign_layer", &assign_layer);
    module.def("planned_power", &planned_power);
    module.def("survey", &survey);
    module.def("link_prices", &link_prices);
    module.def("transceivers", &transceivers);
    module.def("slot_variance", py::vectorize(&slot_variance));
    bind_loading(module);
    bind_rates(module);

    py::class_<band>(module, "Band", py::module_local()).def(py::init<std::size_t>());
    py::class_<error_budget>(module, "ErrorBudget", py::module_local())
        .def_readonly("worst_excess", &error_budget::worst_excess)
        .def_readonly("worst_user", &error_budget::worst_user)
        .def_readonly("least_gain", &error_budget::least_gain)
        .def_readonly("most_gain", &error_budget::most_gain)
        .def_readonly("planned_power", &error_budget::planned_power)
        .def_readonly("emitted_power", &error_budget::emitted_power)
        .def_property_readonly("user_powers",
                               [](const error_budget& own) { return to_array(own.user_powers); })
        .def_readonly("worst_load", &error_budget::worst_load)
        .def_readonly("heaviest_user", &error_budget::heaviest_user);
}

} // namespace thpofdma::bindings
