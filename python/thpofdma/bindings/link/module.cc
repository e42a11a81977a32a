#include "bindings/arrays.h"
#include "bindings/block_class.h"
#include "bindings/errors.h"
#include "bindings/link/terminal.h"

#include "blocks/link/frame_builder.h"
#include "blocks/link/frame_clock.h"
#include "blocks/link/messages.h"
#include "blocks/link/packet_coder.h"
#include "blocks/ports.h"
#include "kernels/link/reports/channel_predictor.h"
#include "kernels/link/transmit/costs.h"
#include "kernels/link/transmit/pilots.h"

namespace thpofdma::bindings
{
namespace
{

using namespace gr::thpofdma;
using namespace py::literals;
using kernels::channel_predictor;
using kernels::frame_format;

template <typename T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

py::dict clock_counters(const frame_clock& clock)
{
    const auto now = clock.count();
    return py::dict("frames"_a = now.frames, "plan_frame"_a = now.plan_frame,
                    "planning"_a = now.planning, "reports_accepted"_a = now.reports[0],
                    "reports_malformed"_a = now.reports[1], "reports_late"_a = now.reports[2],
                    "reports_repeated"_a = now.reports[3]);
}

py::dict coder_counters(const packet_coder& coder)
{
    const auto now = coder.count();
    return py::dict("packets_sent"_a = now.sent, "bytes_sent"_a = now.bytes_sent,
                    "packets_waiting"_a = now.waiting, "dropped_not_pdu"_a = now.not_pdu,
                    "dropped_bad_size"_a = now.bad_size, "dropped_queue_full"_a = now.queue_full);
}

// The next frame, the users present, and each report as the fields of knowledge.py's Report.
py::tuple take_reports(frame_clock& clock)
{
    const auto [frame, present, reports] = clock.take();
    const auto unwrapped = [now = frame](std::uint32_t number) {
        return static_cast<std::int64_t>(now) + static_cast<std::int32_t>(number - now);
    };
    py::list fields;
    for (const auto& [user, measured, noise_power, channel, quality] : reports) {
        fields.append(py::make_tuple(user, unwrapped(measured), noise_power, quality.distortion,
                                     quality.mse, unwrapped(quality.mse_frame),
                                     quality.blocks_failed, quality.packets_ok,
                                     quality.packets_lost, to_array(channel)));
    }
    return py::make_tuple(frame, present, fields);
}

void add_report(channel_predictor& self,
                std::size_t user,
                std::int64_t frame,
                const array<gr_complex>& channel,
                bool afresh)
{
    require_shape(channel, "a report", {self.n_coefficients()});
    self.add(user, frame, channel.data(), afresh);
}

// The channels (N, users, N_R N_T), their gains and errors, and the greatest drift.
py::tuple predict(channel_predictor& self,
                  const std::vector<std::size_t>& users,
                  std::int64_t frame,
                  const std::vector<double>& noise_powers,
                  double most_gain)
{
    const std::size_t pairs = self.n_coefficients() / self.n_subcarriers();
    array<kernels::precise> channels({self.n_subcarriers(), users.size(), pairs});
    std::vector<double> gains;
    std::vector<double> errors;
    double most_drift = 0;
    for (std::size_t i = 0; i < users.size(); ++i) {
        const auto [gain, error, drift] =
            self.predict(users[i], frame, noise_powers.at(i), most_gain,
                         channels.mutable_data() + i * pairs, users.size() * pairs);
        gains.push_back(gain);
        errors.push_back(error);
        most_drift = std::max(most_drift, drift);
    }
    return py::make_tuple(channels, to_array(gains), to_array(errors), most_drift);
}

py::tuple costs_of(const kernels::plan& plan, const std::vector<double>& error_variances)
{
    const auto [emitted, error_free] = kernels::costs_of(plan, error_variances);
    return py::make_tuple(to_array(emitted), to_array(error_free));
}

pmt::pmt_t add_pilots(const pmt::pmt_t& message,
                      const kernels::plan& plan,
                      const array<kernels::precise>& channel,
                      const std::vector<std::size_t>& users,
                      std::size_t n_users,
                      double budget)
{
    require_shape(channel, "the channel", {plan.n_subcarriers, plan.n_users, plan.n_rx, plan.n_tx});
    const auto [beams, shares] = kernels::design_pilots(
        plan, {channel.data(), plan.n_subcarriers, plan.n_users, plan.n_rx, plan.n_tx});
    std::vector<double> powers(n_users);
    for (std::size_t i = 0; i < shares.size(); ++i) {
        powers.at(users.at(i)) = budget * shares[i];
    }
    return with_pilots(message, beams, powers);
}

} // namespace

PYBIND11_MODULE(_link, module)
{
    py::module_::import("gnuradio.gr"); // registers the base classes
    translate_input_errors();
    bind_format(module);
    bind_terminal(module);
    module.def("in_whole_pages", &in_whole_pages);
    module.def("costs_of", &costs_of);
    module.def("with_pilots", &add_pilots, py::arg().none(false), py::arg(), py::arg(), py::arg(),
               py::arg(), py::arg());
    module.def("with_levels", &with_levels, py::arg().none(false), py::arg(), py::arg());
    py::class_<channel_predictor>(module, "ChannelPredictor")
        .def(py::init<const frame_format&>())
        .def("add", &add_report)
        .def("predict", &predict);

    block_class<frame_clock, gr::sync_block>(module, "frame_clock")
        .def(py::init(&frame_clock::make))
        .def("take", &take_reports)
        .def("set_plan", &frame_clock::set_plan, py::arg().none(false), py::arg())
        .def("count", &clock_counters);

    block_class<packet_coder, gr::block>(module, "packet_coder")
        .def(py::init(&packet_coder::make))
        .def("count", &coder_counters);

    block_class<frame_builder, gr::block>(module, "frame_builder")
        .def(py::init(&frame_builder::make))
        .def("clipped", &frame_builder::clipped);
}

} // namespace thpofdma::bindings
