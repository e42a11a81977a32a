#include "kernels/planning/loading.h"

#include "bindings/kernels/planning.h"
#include "kernels/planning/quota_model.h"

namespace thpofdma::bindings
{
namespace
{

using namespace kernels;

array<double> slot_prices(const array<double>& gains,
                          const array<double>& unit_costs,
                          const array<double>& levels,
                          bool folded)
{
    require_shape(gains, "gains", {any, any, any});
    const std::size_t users = extent(gains, 1);
    const std::size_t modes = extent(gains, 2);
    require(modes > 0, "gains need a mode");
    require_shape(unit_costs, "unit_costs", {users});
    require_shape(levels, "levels", {users});
    array<double> prices({extent(gains, 0), users});
    const double* gain = gains.data();
    double* price = prices.mutable_data();
    for (std::size_t n = 0; n < extent(gains, 0); ++n) {
        for (std::size_t user = 0; user < users; ++user, gain += modes) {
            const double cost = unit_costs.data()[user] / (*gain * *gain);
            price[n * users + user] = slot_price(cost, levels.data()[user], folded);
        }
    }
    return prices;
}

py::tuple load_bits(const array<double>& gains,
                    const array<std::int32_t>& owner,
                    const array<std::int64_t>& bits,
                    const array<double>& noise_power,
                    const array<double>& mse,
                    const array<double>& error_variance)
{
    require_shape(gains, "gains", {any, any});
    const std::size_t n_subcarriers = extent(gains, 0);
    const std::size_t slots = extent(gains, 1);
    require_shape(owner, "owner", {n_subcarriers, slots});
    require_shape(bits, "bits", {any});
    require(bits.size() > 0, "there must be a user");
    require_users(owner, extent(bits, 0));
    for (const auto* target : {&noise_power, &mse, &error_variance}) {
        require_shape(*target, "a target", {extent(bits, 0)});
    }
    const bit_loading job{gains.data(),
                          owner.data(),
                          n_subcarriers,
                          slots,
                          {bits.data(), bits.data() + bits.size()},
                          {noise_power.data(), mse.data(), error_variance.data()}};
    bit_loading::result found{};
    run_job(n_subcarriers, [&] { found = job.run(); });
    return py::make_tuple(found.overload, found.power,
                          array<std::int32_t>({n_subcarriers, slots}, found.qam.data()),
                          array<double>(bits.size(), found.user_powers.data()));
}

quota_model make_model(const array<double>& gains,
                       std::size_t n_tx,
                       const array<std::int64_t>& bits,
                       const array<double>& mse,
                       const array<double>& noise_power)
{
    require_shape(gains, "gains", {any, any, any});
    require(gains.size() > 0 && n_tx > 0, "there must be a channel");
    const std::size_t n_users = extent(gains, 1);
    require_shape(bits, "bits", {n_users});
    require_shape(mse, "mse", {n_users});
    require_shape(noise_power, "noise_power", {n_users});
    std::vector<quota_model::demand> demands;
    demands.reserve(n_users);
    for (std::size_t user = 0; user < n_users; ++user) {
        demands.push_back({static_cast<std::size_t>(bits.data()[user]), mse.data()[user],
                           noise_power.data()[user]});
    }
    return {to_vector(gains), extent(gains, 2), n_tx, demands};
}

py::tuple propose(quota_model& model, const array<double>& noise)
{
    require_shape(noise, "noise", {model.order().size()});
    array<std::int64_t> quotas(noise.size());
    array<double> levels(noise.size());
    model.propose(noise.data(), quotas.mutable_data(), levels.mutable_data());
    return py::make_tuple(array<std::int32_t>(noise.size(), model.order().data()), quotas, levels);
}

void learn(quota_model& model,
           const array<std::int32_t>& owner,
           const array<double>& gains,
           const array<double>& powers)
{
    require_shape(owner, "owner", {model.n_subcarriers(), any});
    require_users(owner, model.order().size());
    require_shape(gains, "gains", {model.n_subcarriers(), extent(owner, 1)});
    require_shape(powers, "powers", {model.order().size()});
    model.learn(owner.data(), gains.data(), extent(owner, 1), powers.data());
}

} // namespace

void bind_loading(py::module_& module)
{
    module.def("slot_prices", &slot_prices);
    module.def("load_bits", &load_bits);
    module.def("share_places", &share_places);
    py::class_<quota_model>(module, "QuotaModel", py::module_local())
        .def(py::init(&make_model))
        .def("propose", &propose)
        .def("learn", &learn);
}

} // namespace thpofdma::bindings
