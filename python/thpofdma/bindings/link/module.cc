#include "bindings/arrays.h"
#include "bindings/block_class.h"
#include "bindings/errors.h"

#include "blocks/link/clipper.h"
#include "blocks/link/frame_builder.h"
#include "blocks/link/frame_receiver.h"
#include "blocks/link/frame_source.h"
#include "blocks/link/frame_sync.h"
#include "blocks/link/report_collector.h"

namespace thpofdma::bindings
{
namespace
{

using namespace gr::thpofdma;
using namespace py::literals;

void bind_settings(const py::module_& module)
{
    py::class_<link_settings>(module, "Settings")
        .def(py::init<int, int, int, int, int, int, int, bool>());
    py::class_<link_layout>(module, "Layout")
        .def(py::init(&layout_of))
        .def_readonly("carriers", &link_layout::carriers)
        .def_readonly("preamble_symbols", &link_layout::preamble_symbols)
        .def_readonly("sounding_symbols", &link_layout::sounding_symbols)
        .def_readonly("header_symbols", &link_layout::header_symbols)
        .def_readonly("header_repeats", &link_layout::header_repeats)
        .def_readonly("pilot_symbols", &link_layout::pilot_symbols)
        .def_readonly("frame_symbols", &link_layout::frame_symbols);
}

py::dict source_counters(const frame_source& source)
{
    const auto now = source.count();
    return py::dict("frames"_a = now.frames, "plan_frame"_a = now.plan_frame,
                    "packets_sent"_a = now.packets_sent, "packets_waiting"_a = now.packets_waiting,
                    "packets_dropped"_a = now.packets_dropped);
}

py::dict collector_counters(const report_collector& collector)
{
    const auto now = collector.count();
    return py::dict("reports_accepted"_a = now.accepted, "reports_malformed"_a = now.malformed,
                    "reports_late"_a = now.late, "reports_repeated"_a = now.repeated);
}

template <typename T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

py::tuple take_reports(report_collector& collector)
{
    const auto fresh = collector.take();
    return py::make_tuple(to_array(fresh.users), to_array(fresh.noise_power),
                          to_array(fresh.channels));
}

} // namespace

PYBIND11_MODULE(_link, module)
{
    py::module_::import("gnuradio.gr"); // registers the base classes
    translate_input_errors();
    bind_settings(module);

    block_class<frame_source, gr::sync_block>(module, "frame_source")
        .def(py::init(&frame_source::make))
        .def("set_plan", &frame_source::set_plan, py::arg().none(false))
        .def("send", &frame_source::send, py::arg(), py::arg().none(false))
        .def("hold_at", &frame_source::hold_at)
        .def("count", &source_counters);

    block_class<frame_builder, gr::block>(module, "frame_builder")
        .def(py::init(&frame_builder::make));

    block_class<clipper, gr::sync_block>(module, "clipper")
        .def(py::init(&clipper::make))
        .def("clipped", &clipper::clipped);

    block_class<report_collector, gr::block>(module, "report_collector")
        .def(py::init(&report_collector::make))
        .def("submit", &report_collector::submit, py::arg().none(false))
        .def("advance", &report_collector::advance)
        .def("take", &take_reports)
        .def("count", &collector_counters);

    block_class<frame_sync, gr::block>(module, "frame_sync").def(py::init(&frame_sync::make));

    block_class<frame_receiver, gr::sync_block>(module, "frame_receiver")
        .def(py::init(&frame_receiver::make))
        .def("statistics", &frame_receiver::statistics);
}

} // namespace thpofdma::bindings
