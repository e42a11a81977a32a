#include "bindings/link/terminal.h"

#include "bindings/block_class.h"

#include "blocks/link/frame_receiver.h"
#include "blocks/link/frame_sync.h"
#include "kernels/link/format/header.h"
#include "kernels/link/reports/report.h"

namespace thpofdma::bindings
{

using namespace gr::thpofdma;
using kernels::frame_format;

void bind_format(const py::module_& module)
{
    py::class_<frame_format>(module, "Format")
        .def(py::init<int, int, int, int, int, int, int, bool, int, int>())
        .def_readonly("carriers", &frame_format::bins)
        .def_property_readonly(
            "preamble_symbols",
            [](const frame_format&) { return frame_format::preamble_signs.size(); })
        .def_readonly("sounding_symbols", &frame_format::sounding_symbols)
        .def_readonly("header_symbols", &frame_format::header_symbols)
        .def_readonly("header_repeats", &frame_format::header_repeats)
        .def_readonly("pilot_symbols", &frame_format::pilot_symbols)
        .def_readonly("probe_symbols", &frame_format::probe_symbols)
        .def_readonly("closing_symbols", &frame_format::closing_symbols)
        .def_readonly("resource_block", &frame_format::resource_block)
        .def_readonly("audible_snr", &frame_format::audible_snr)
        .def_property_readonly("closes_loop",
                               [](const frame_format& f) { return f.version.report->has_feedback; })
        .def_property_readonly("acknowledges",
                               [](const frame_format& f) { return f.version.report->acknowledges; })
        .def_property_readonly(
            "has_code_rates",
            [](const frame_format& f) { return f.version.header->has_code_rates; })
        .def_property_readonly(
            "one_qam_a_user", [](const frame_format& f) { return !f.version.header->size_by_slot; })
        .def_property_readonly("overhead", &frame_format::overhead)
        .def_property_readonly("lead_symbols", &frame_format::lead_symbols)
        .def_property_readonly("frame_symbols", &frame_format::frame_symbols);
}

void bind_terminal(const py::module_& module)
{
    block_class<frame_sync, gr::block>(module, "frame_sync").def(py::init(&frame_sync::make));

    block_class<frame_receiver, gr::sync_block>(module, "frame_receiver")
        .def(py::init(&frame_receiver::make))
        .def("statistics", &frame_receiver::statistics)
        .def("give_up", &frame_receiver::give_up);
}

} // namespace thpofdma::bindings
