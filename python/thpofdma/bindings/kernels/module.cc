#include "bindings/arrays.h"
#include "bindings/errors.h"
#include "bindings/kernels/planning.h"

#include "kernels/modem/detector.h"
#include "kernels/modem/folded_distance.h"
#include "kernels/modem/precoder.h"
#include "kernels/modem/qam.h"
#include "kernels/require.h"

namespace thpofdma::bindings
{
namespace
{

using namespace kernels;
using namespace py::literals;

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

detector make_detector(std::size_t n_subcarriers,
                       std::size_t n_rx,
                       const std::vector<std::tuple<std::size_t, int, bool>>& streams)
{
    std::vector<detector::stream_format> formats;
    formats.reserve(streams.size());
    for (const auto& [subcarrier, qam, folded] : streams) {
        formats.push_back({subcarrier, qam, folded});
    }
    return {n_subcarriers, n_rx, formats};
}

void set_filter(detector& self, std::size_t stream, const array<sample>& row)
{
    require_shape(row, "row (rx)", {self.n_rx()});
    self.set_filter(stream, row.data());
}

array<float> folded_squares(const array<sample>& received,
                            const array<sample>& sent,
                            const array<std::int32_t>& qam)
{
    const auto sizes = to_vector(qam);
    require(std::all_of(sizes.begin(), sizes.end(), is_qam_size),
            "QAM sizes must be 4, 16, 64, 256 or 1024");
    require_shape(received, "received (symbol, stream)", {any, sizes.size()});
    require_shape(sent, "sent (symbol, stream)", {extent(received, 0), sizes.size()});
    auto squares = new_array<float>({extent(received, 0), sizes.size()});
    folded_distance(sizes).run(received.data(), sent.data(), squares.mutable_data(), sent.size());
    return squares;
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

    bind_planning(module);
    module.def("constellation", &constellation, "size"_a);
    module.def("folded_squares", &folded_squares, "received"_a, "sent"_a, "qam"_a);

    py::class_<plan>(module, "Plan", py::module_local()).def(py::init(&make_plan));
    py::class_<precoder>(module, "Precoder", py::module_local())
        .def(py::init<const plan&>(), py::call_guard<py::gil_scoped_release>())
        .def("run", &precode);
    py::class_<detector>(module, "Detector", py::module_local())
        .def(py::init<const plan&, std::size_t>())
        .def(py::init(&make_detector))
        .def("set_filter", &set_filter)
        .def("run", &detect);
}

} // namespace thpofdma::bindings
