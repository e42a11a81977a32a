#pragma once

#include "kernels/link/traffic/fragment_sender.h"

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

namespace thpofdma::kernels
{

/// Every user's queue at the base station. Any thread may call anything.
class outbox
{
public:
    struct options {
        std::size_t n_users = 1;
        std::size_t queue_len = 256; // packets that may wait for each user
        bool acknowledges = false;   // whether the format's reports do
        bool resend = true;
        bool byte_streams = false;
        std::size_t frame_bytes = max_packet_size; // the most that a frame carries for one user
    };

    struct counters : packet_sender::counters {
        std::uint64_t not_pdu = 0, bad_size = 0, queue_full = 0; // dropped, by cause
    };

    /// `warn` is told of dropped packets and stalled streams, and must not call back.
    outbox(const options& chosen, std::function<void(const std::string&)> warn);

    std::size_t n_users() const { return d_users.size(); }

    /// Queues a packet, or drops and counts it. The caller's thread does not touch its bytes.
    void push(std::size_t user, std::shared_ptr<const std::uint8_t> payload, std::size_t size);

    /// Counts a message that is no packet.
    void refuse(std::size_t user);

    /// Whether a byte stream needs more bytes, or comes to within `patience`.
    bool wait_until_low(std::size_t user, std::chrono::milliseconds patience);

    void append(std::size_t user, const std::uint8_t* data, std::size_t size);

    /// A stream that has ended may go on, as when its flowgraph starts again.
    void open_stream(std::size_t user);
    void end_stream(std::size_t user);

    /// Writes all of `payload`, which is a whole number of code blocks of `block_bytes`.
    void fill(std::size_t user, std::uint64_t frame, bytes& payload, std::size_t block_bytes);

    /// For each accepted report. It knows of all frames before `report_frame`.
    void acknowledge(std::size_t user, std::int64_t report_frame, const bytes& acknowledgement);

    /// For a user whose reports have expired. With acknowledgements its packets are dropped, but
    /// a byte stream waits: it would be worthless with a hole.
    void depart(std::size_t user);

    /// For each user, the bytes of code blocks that would carry all that waits.
    std::vector<std::uint64_t> backlog();

    /// Whether every byte stream has ended and arrived, so that the base station may end too.
    bool finished() const;

    std::vector<counters> count() const;

private:
    struct queue {
        std::unique_ptr<packet_sender> sender;
        fragment_sender* fragments = nullptr; // the same, with acknowledgements
        std::vector<std::pair<std::shared_ptr<const std::uint8_t>, std::size_t>> arrivals;
        std::uint64_t not_pdu = 0, bad_size = 0, queue_full = 0;
        bool ended = false;
        std::condition_variable runs_low;

        /// Hands the arrivals to the sender.
        queue& admit();
        packet_sender::counters count() const;
    };

    bool is_low(const queue& its) const;
    void drop(std::uint64_t& count, std::size_t user, const char* why);

    const options d_options;
    const std::function<void(const std::string&)> d_warn;
    mutable std::mutex d_mutex; // guards the rest
    std::vector<queue> d_users;
};

} // namespace thpofdma::kernels
