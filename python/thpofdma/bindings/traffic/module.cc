#include "bindings/block_class.h"
#include "bindings/errors.h"

#include "blocks/traffic/packet_intake.h"
#include "kernels/link/traffic/packet_receiver.h"

#include <pybind11/stl.h>

namespace thpofdma::bindings
{
namespace
{

namespace py = pybind11;
using namespace gr::thpofdma;
using kernels::outbox;
using kernels::packet_receiver;

std::shared_ptr<outbox>
make_outbox(std::size_t n_users, std::size_t queue_len, bool acknowledges, bool resend)
{
    return std::make_shared<outbox>(outbox::options{n_users, queue_len, acknowledges, resend},
                                    [log = std::make_shared<gr::logger>("base_station")](
                                        const std::string& warning) { log->warn("{}", warning); });
}

py::dict counters_of(const outbox& queues)
{
    const std::vector<outbox::counters> users = queues.count();
    py::dict all;
    const auto add = [&](const char* key, std::uint64_t outbox::counters::* field) {
        py::list values;
        for (const outbox::counters& user : users) {
            values.append(user.*field);
        }
        all[key] = values;
    };
    add("packets_sent", &outbox::counters::sent);
    add("bytes_sent", &outbox::counters::bytes_sent);
    add("packets_waiting", &outbox::counters::waiting);
    add("packets_unconfirmed", &outbox::counters::unconfirmed);
    add("bytes_resent", &outbox::counters::bytes_resent);
    add("dropped_not_pdu", &outbox::counters::not_pdu);
    add("dropped_bad_size", &outbox::counters::bad_size);
    add("dropped_queue_full", &outbox::counters::queue_full);
    add("dropped_departed", &outbox::counters::abandoned);
    py::list progress;
    for (const outbox::counters& user : users) {
        progress.append(user.progress);
    }
    all["packet_progress"] = progress;
    return all;
}

} // namespace

PYBIND11_MODULE(_traffic, module)
{
    py::module_::import("gnuradio.gr"); // registers the base classes
    translate_input_errors();

    py::class_<outbox, std::shared_ptr<outbox>>(module, "Outbox")
        .def(py::init(&make_outbox))
        .def("backlog", &outbox::backlog)
        .def("count", &counters_of);

    py::class_<packet_receiver, std::shared_ptr<packet_receiver>>(module, "PacketReceiver")
        .def(py::init(&kernels::make_packet_receiver));

    block_class<packet_intake, gr::block>(module, "packet_intake")
        .def(py::init(&packet_intake::make), py::arg().none(false))
        .def("end_with", &packet_intake::end_with);
}

} // namespace thpofdma::bindings
