#include "bindings/kernels/planning.h"
#include "kernels/planning/layer_losses.h"
#include "kernels/planning/rate_fit.h"
#include "kernels/planning/slot_sharing.h"

namespace thpofdma::bindings
{
namespace
{

using namespace kernels;

rate_menu make_menu(const array<double>& thresholds, double shortest_block, double longest_block)
{
    require_shape(thresholds, "thresholds", {rate_menu::n_sizes, rate_menu::n_rates, any, any});
    return {to_vector(thresholds), extent(thresholds, 2), extent(thresholds, 3), shortest_block,
            longest_block};
}

// From a tuple in the order of the fields.
demands read_demands(const py::tuple& fields, std::size_t n_users)
{
    const auto per_user = [&](std::size_t index) {
        const auto values = fields[index].cast<array<double>>();
        require_shape(values, "a demand", {n_users});
        return to_vector(values);
    };
    return {per_user(0),
            per_user(1),
            per_user(2),
            per_user(3),
            per_user(4),
            fields[5].cast<double>(),
            fields[6].cast<double>(),
            fields[7].cast<std::size_t>()};
}

py::tuple share(const array<double>& costs,
                double block_width,
                std::size_t streams,
                bool whole_users,
                bool cancels,
                const array<double>& factors,
                const rate_menu& menu,
                const py::tuple& fields,
                double level,
                double power)
{
    require_shape(costs, "costs", {any, any, any});
    require_shape(factors, "losses and peaks", {2, any});
    require(costs.size() > 0 && factors.size() > 0, "there must be a channel and a layer");
    const double* losses = factors.data();
    const double* peaks = losses + extent(factors, 1);
    const stacking scheme{extent(costs, 0),
                          block_width,
                          streams,
                          whole_users,
                          cancels,
                          {losses, peaks},
                          {peaks, losses + factors.size()}};
    const demands asked = read_demands(fields, extent(costs, 1));
    slot_shares found;
    run_job(scheme.n_blocks, [&] {
        found = share_slots(costs.data(), extent(costs, 2), scheme, menu, asked, level, power);
    });
    return py::make_tuple(found.level, found.power, found.load_alone, found.depth,
                          to_array(found.order), to_array(found.layers), to_array(found.blocks),
                          to_array(found.alone), to_array(found.snr));
}

// Each layer's slots and their mean loss, and the worst subcarrier's load.
py::tuple losses_of(const costed_slots& slots,
                    std::size_t streams,
                    bool cancels,
                    std::size_t n_layers,
                    const array<double>& alone,
                    const array<double>& load_per_cost)
{
    require(streams > 0 && n_layers > 0, "there must be a stream and a layer");
    require_shape(alone, "alone", {slots.n_users});
    require_shape(load_per_cost, "load_per_cost", {slots.n_users});
    const layer_losses found(slots, streams, cancels, n_layers, alone.data(), load_per_cost.data());
    return py::make_tuple(found.counts, found.means, found.worst_load);
}

costed_slots make_slots(const array<precise>& channel,
                        const array<std::int32_t>& owner,
                        const array<precise>& forward,
                        const array<precise>& receive,
                        bool cancel,
                        const array<double>& noise_over_mse)
{
    const channel_view view = view_of(channel);
    require(view.n_subcarriers > 0, "there must be a channel");
    require_shape(owner, "owner", {view.n_subcarriers, any});
    require_shape(forward, "forward", {view.n_subcarriers, view.n_tx, extent(owner, 1)});
    require_shape(receive, "receive", {view.n_subcarriers, extent(owner, 1), view.n_rx});
    require_shape(noise_over_mse, "noise_over_mse", {view.n_users});
    require_users(owner, view.n_users);
    return {view, to_vector(owner), forward.data(), receive.data(), cancel, noise_over_mse.data()};
}

// Each user's QAM size, code rate, MSE and payload, and whether the load limit binds. None if
// nothing fits.
py::object fit(const costed_slots& slots, const rate_menu& menu, const py::tuple& fields)
{
    const rate_fit found = fit_rates(slots, menu, read_demands(fields, slots.n_users));
    if (!found.found) {
        return py::none();
    }
    const auto column = [&](auto field) {
        array<std::decay_t<decltype(coded_mode{}.*field)>> values(
            static_cast<py::ssize_t>(found.modes.size()));
        std::transform(found.modes.begin(), found.modes.end(), values.mutable_data(),
                       std::mem_fn(field));
        return values;
    };
    return py::make_tuple(column(&coded_mode::qam), column(&coded_mode::rate),
                          column(&coded_mode::mse), column(&coded_mode::payload), found.overloads);
}

} // namespace

void bind_rates(py::module_& module)
{
    py::class_<rate_menu>(module, "RateMenu", py::module_local())
        .def(py::init(&make_menu))
        .def("snr", &rate_menu::snr);
    py::class_<costed_slots>(module, "CostedSlots", py::module_local())
        .def(py::init(&make_slots))
        .def_property_readonly(
            "n_subcarriers", [](const costed_slots& own) { return own.owner.size() / own.n_slots; })
        .def_readonly("complete", &costed_slots::complete)
        .def("fit", &fit);
    module.def("share_slots", &share);
    module.def("layer_losses", &losses_of);
}

} // namespace thpofdma::bindings
