#include "bindings/link/station.h"

#include "bindings/block_class.h"

#include "blocks/link/frame_source.h"
#include "kernels/link/transmit/link_plan.h"

namespace thpofdma::bindings
{
namespace
{

using namespace py::literals;
using gr::thpofdma::frame_source;
using kernels::frame_format;
using order = frame_source::order;

order empty_order(const frame_format& format, const std::string& scheme)
{
    const std::vector<double> zeros(format.n_users);
    return {kernels::empty_link_plan(format), scheme, 0, zeros, zeros};
}

// `plan` is a Plan that was made for the channels of `users`.
order make_order(const frame_format& format,
                 const py::object& plan,
                 const array<kernels::precise>& channel,
                 const std::vector<std::size_t>& users,
                 const std::vector<unsigned>& code_rates,
                 double pilot_power)
{
    const py::object native = plan.attr("_native");
    const auto& data = native.cast<const kernels::plan&>();
    require_shape(channel, "the channel", {data.n_subcarriers, data.n_users, data.n_rx, data.n_tx});
    const auto for_all = [&](const char* name) {
        const auto given = plan.attr(name).cast<array<double>>();
        std::vector<double> values(format.n_users);
        for (std::size_t i = 0; i < data.n_users; ++i) {
            values.at(users.at(i)) = given.at(i);
        }
        return values;
    };
    const kernels::channel_view view{channel.data(), data.n_subcarriers, data.n_users, data.n_rx,
                                     data.n_tx};
    return {kernels::make_link_plan(format, {data, view, users, code_rates, pilot_power}),
            plan.attr("scheme").cast<std::string>(), plan.attr("power").cast<double>(),
            for_all("mse"), for_all("noise_power")};
}

order at_levels(order copy, double head_dbfs, double tracking)
{
    kernels::set_levels(copy.plan, head_dbfs, tracking);
    return copy;
}

// The next frame, the users present, and each report as the fields of user.py's Report.
py::tuple take(frame_source& source)
{
    const auto [next, present, reports] = source.take();
    py::list fields;
    for (const auto& [heard, frame, mse_frame, mse_planned, arrived, lost] : reports) {
        const auto& quality = heard.quality;
        fields.append(py::make_tuple(
            heard.user, frame,
            array<gr_complex>(static_cast<py::ssize_t>(heard.channel.size()), heard.channel.data()),
            heard.noise_power, quality.distortion, quality.mse, mse_frame, mse_planned, arrived,
            lost));
    }
    return py::make_tuple(next, present, fields);
}

py::dict counters(const frame_source& source)
{
    const auto now = source.count();
    return py::dict("frames"_a = now.frames, "plan_frame"_a = now.plan_frame,
                    "plans_late"_a = now.plans_late, "planning"_a = now.planning,
                    "reports_accepted"_a = now.reports[0], "reports_malformed"_a = now.reports[1],
                    "reports_late"_a = now.reports[2], "reports_repeated"_a = now.reports[3],
                    "clipped"_a = source.clipped());
}

} // namespace

void bind_station(const py::module_& module)
{
    py::class_<order, std::shared_ptr<order>>(module, "Order")
        .def(py::init(&empty_order))
        .def(py::init(&make_order))
        .def("at_levels", &at_levels);

    block_class<frame_source, gr::sync_block>(module, "frame_source")
        .def(py::init(&frame_source::make))
        .def("take", &take)
        .def("set_plan", &frame_source::set_plan)
        .def("ask_for_plan", &frame_source::ask_for_plan)
        .def("count", &counters);
}

} // namespace thpofdma::bindings
