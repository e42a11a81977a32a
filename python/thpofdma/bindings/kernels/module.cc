#include "bindings/arrays.h"
#include "bindings/errors.h"

#include "kernels/assignment.h"
#include "kernels/detector.h"
#include "kernels/interference.h"
#include "kernels/precoder.h"
#include "kernels/projected_svd.h"
#include "kernels/qam.h"
#include "kernels/require.h"

namespace thpofdma::bindings
{
namespace
{

using namespace kernels;
using namespace py::literals;

channel_view view_of(const array<precise>& channel)
{
    require_shape(channel, "the channel (subcarrier, user, rx, tx)", {any, any, any, any});
    return {channel.data(), extent(channel, 0), extent(channel, 1), extent(channel, 2),
            extent(channel, 3)};
}

void require_users(const array<std::int32_t>& users, const channel_view& channel)
{
    require_shape(users, "the users (subcarrier, any)", {channel.n_subcarriers, any});
    const auto known = [&](std::int32_t user) { return user < static_cast<long>(channel.n_users); };
    require(std::all_of(users.data(), users.data() + users.size(), known),
            "a user's number is past the channel's last");
}

py::tuple decompose(const array<precise>& channel,
                    const array<std::int32_t>& users,
                    const array<precise>& taken,
                    bool vectors)
{
    const channel_view view = view_of(channel);
    const auto [_, n_subcarriers, n_users, n_rx, n_tx] = view;
    require_users(users, view);
    require_shape(taken, "the taken directions", {n_subcarriers, any, n_tx});
    const std::size_t candidates = extent(users, 1);
    const std::size_t kept = vectors ? n_rx : 0;
    array<double> values({n_subcarriers, candidates, n_rx});
    array<precise> left({n_subcarriers, candidates, kept, n_rx});
    array<precise> right({n_subcarriers, candidates, kept, n_tx});
    const projected_svd job{view,
                            users.data(),
                            candidates,
                            taken.data(),
                            extent(taken, 1),
                            values.mutable_data(),
                            vectors ? left.mutable_data() : nullptr,
                            right.mutable_data()};
    {
        const py::gil_scoped_release unlocked;
        job.run();
    }
    return py::make_tuple(left, values, right);
}

py::tuple split_interference(const array<precise>& channel,
                             const array<std::int32_t>& owner,
                             const array<precise>& forward,
                             const array<precise>& receive,
                             const array<double>& variance,
                             bool cancel)
{
    const channel_view view = view_of(channel);
    require_users(owner, view);
    const std::size_t slots = extent(owner, 1);
    require_shape(forward, "forward", {view.n_subcarriers, view.n_tx, slots});
    require_shape(receive, "receive", {view.n_subcarriers, slots, view.n_rx});
    require_shape(variance, "variance", {view.n_subcarriers, slots});
    array<sample> feedback({view.n_subcarriers, slots, slots});
    array<double> leakage({view.n_subcarriers, slots});
    const interference_split job{view,
                                 slots,
                                 owner.data(),
                                 forward.data(),
                                 receive.data(),
                                 variance.data(),
                                 cancel,
                                 feedback.mutable_data(),
                                 leakage.mutable_data()};
    {
        const py::gil_scoped_release unlocked;
        job.run();
    }
    return py::make_tuple(feedback, leakage);
}

array<std::int32_t> assign_subcarriers(const array<double>& prices,
                                       const array<std::size_t>& quotas)
{
    require_shape(quotas, "quotas", {any});
    require_shape(prices, "prices (subcarrier, user)", {any, extent(quotas, 0)});
    std::vector<std::int32_t> owners;
    {
        const py::gil_scoped_release unlocked;
        owners = assign(prices.data(), extent(prices, 0), to_vector(quotas));
    }
    return array<std::int32_t>(static_cast<py::ssize_t>(owners.size()), owners.data());
}

plan make_plan(std::size_t n_users,
               const array<std::int32_t>& owner,
               const array<std::int32_t>& qam,
               const array<sample>& feedback,
               const array<sample>& forward,
               const array<sample>& receive)
{
    require_shape(owner, "owner (subcarrier, slot)", {any, any});
    const std::size_t n_subcarriers = extent(owner, 0);
    const std::size_t slots = extent(owner, 1);
    require_shape(qam, "qam (subcarrier, slot)", {n_subcarriers, slots});
    require_shape(feedback, "feedback (subcarrier, slot, slot)", {n_subcarriers, slots, slots});
    require_shape(forward, "forward (subcarrier, tx, slot)", {n_subcarriers, any, slots});
    require_shape(receive, "receive (subcarrier, slot, rx)", {n_subcarriers, slots, any});
    plan result{n_subcarriers,
                n_users,
                extent(receive, 2),
                extent(forward, 1),
                slots,
                to_vector(owner),
                to_vector(qam),
                to_vector(feedback),
                to_vector(forward),
                to_vector(receive)};
    result.validate();
    return result;
}

array<sample> precode(const precoder& self, const array<sample>& data)
{
    const std::size_t width = self.n_subcarriers();
    require_shape(data, "d (symbol, slot, subcarrier)", {any, self.n_slots(), width});
    auto result = new_array<sample>({extent(data, 0), self.n_tx(), width});
    sample* out = result.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        self.run(data.data(), self.n_slots() * width, out, extent(data, 0));
    }
    return result;
}

py::tuple detect(const detector& self, const array<sample>& received)
{
    require_shape(received, "y (symbol, rx, subcarrier)", {any, self.n_rx(), self.n_subcarriers()});
    const std::size_t symbols = extent(received, 0);
    auto soft = new_array<sample>({symbols, self.qam().size()});
    auto labels = new_array<std::int32_t>({symbols, self.qam().size()});
    sample* soft_out = soft.mutable_data();
    std::int32_t* labels_out = labels.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        self.run(received.data(), soft_out, labels_out, symbols);
    }
    return py::make_tuple(soft, labels);
}

array<sample> constellation(int size)
{
    require(is_qam_size(size), "the QAM size must be 4, 16, 64, 256 or 1024");
    return array<sample>(size, qam_points(size));
}

void take_requested_simd_path()
{
    const char* name = std::getenv("THPOFDMA_SIMD");
    try {
        if (name != nullptr && *name != 0) {
            use_simd_path(name);
        }
    } catch (const std::invalid_argument& error) {
        py::module_::import("warnings")
            .attr("warn")(std::string("ignoring THPOFDMA_SIMD: ") + error.what());
    }
}

} // namespace

PYBIND11_MODULE(_kernels, module)
{
    translate_input_errors();
    take_requested_simd_path();

    module.def("simd_path", &simd_path, "The instruction set that the kernels use.");
    module.def("simd_paths", &simd_paths);
    module.def("use_simd_path", &use_simd_path, "name"_a);

    module.def("projected_svd", &decompose, "channel"_a, "users"_a, "taken"_a, "vectors"_a);
    module.def("split_interference", &split_interference);
    module.def("assign", &assign_subcarriers, "prices"_a, "quotas"_a);
    module.def("constellation", &constellation, "size"_a);

    py::class_<plan>(module, "Plan", py::module_local()).def(py::init(&make_plan));
    py::class_<precoder>(module, "Precoder", py::module_local())
        .def(py::init<const plan&>(), py::call_guard<py::gil_scoped_release>())
        .def("run", &precode);
    py::class_<detector>(module, "Detector", py::module_local())
        .def(py::init<const plan&, std::size_t>())
        .def("run", &detect);
}

} // namespace thpofdma::bindings
