#include "bindings/block_class.h"
#include "bindings/errors.h"

#include "blocks/traffic/packet_intake.h"
#include "blocks/traffic/stream_intake.h"
#include "blocks/traffic/stream_outlet.h"
#include "kernels/link/traffic/packet_receiver.h"

#include <pybind11/stl.h>

namespace thpofdma::bindings
{
namespace
{

namespace py = pybind11;
using namespace gr::thpofdma;
using kernels::byte_queue;
using kernels::outbox;
using kernels::packet_receiver;

std::shared_ptr<outbox> make_outbox(std::size_t n_users,
                                    std::size_t queue_len,
                                    bool acknowledges,
                                    bool resend,
                                    bool byte_streams,
                                    std::size_t frame_bytes)
{
    return std::make_shared<outbox>(
        outbox::options{n_users, queue_len, acknowledges, resend, byte_streams, frame_bytes},
        [log = std::make_shared<gr::logger>("base_station")](const std::string& warning) {
            log->warn("{}", warning);
        });
}

kernels::bytes from_python(const std::string& data) { return {data.begin(), data.end()}; }

py::bytes to_python(const kernels::bytes& data) { return std::string(data.begin(), data.end()); }

py::bytes fill(outbox& queues,
               std::size_t user,
               std::uint64_t frame,
               std::size_t blocks,
               std::size_t block_bytes)
{
    kernels::bytes payload(blocks * block_bytes, 0xff);
    queues.fill(user, frame, payload, block_bytes);
    return to_python(payload);
}

py::list read(packet_receiver& receiver,
              std::uint32_t frame,
              const std::string& payload,
              const std::vector<std::uint8_t>& intact)
{
    const std::size_t block_bytes = intact.empty() ? 0 : payload.size() / intact.size();
    py::list packets;
    for (const auto& each : receiver.read(frame, from_python(payload), block_bytes, intact)) {
        packets.append(py::make_tuple(each.sequence, to_python(each.payload)));
    }
    return packets;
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
        .def("push",
             [](outbox& queues, std::size_t user, const std::string& payload) {
                 const auto kept = std::make_shared<kernels::bytes>(from_python(payload));
                 queues.push(user, {kept, kept->data()}, kept->size());
             })
        .def("fill", &fill)
        .def("acknowledge",
             [](outbox& queues, std::size_t user, std::int64_t frame, const std::string& data) {
                 queues.acknowledge(user, frame, from_python(data));
             })
        .def("depart", &outbox::depart)
        .def("backlog", &outbox::backlog)
        .def("count", &counters_of);

    py::class_<byte_queue, std::shared_ptr<byte_queue>>(module, "ByteQueue").def(py::init());

    py::class_<packet_receiver, std::shared_ptr<packet_receiver>>(module, "PacketReceiver")
        .def(py::init(&kernels::make_packet_receiver), py::arg(), py::arg(), py::arg() = nullptr)
        .def("read", &read)
        .def("acknowledgement",
             [](const packet_receiver& receiver) { return to_python(receiver.acknowledgement()); })
        .def("count", [](const packet_receiver& receiver) {
            const auto [ok, lost, failed, progress] = receiver.count();
            return std::tuple(ok, lost, failed, progress);
        });

    block_class<packet_intake, gr::block>(module, "packet_intake")
        .def(py::init(&packet_intake::make), py::arg().none(false));
    block_class<stream_intake, gr::sync_block>(module, "stream_intake")
        .def(py::init(&stream_intake::make), py::arg().none(false), py::arg(), py::arg());
    block_class<stream_outlet, gr::sync_block>(module, "stream_outlet")
        .def(py::init(&stream_outlet::make), py::arg().none(false), py::arg());
}

} // namespace thpofdma::bindings
