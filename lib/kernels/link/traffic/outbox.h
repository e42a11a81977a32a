#pragma once

#include "kernels/link/traffic/packet_sender.h"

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
    };

    struct counters : packet_sender::counters {
        std::uint64_t not_pdu = 0, bad_size = 0, queue_full = 0; // dropped, by cause
    };

    /// `warn` is told of dropped packets, and must not call back.
    outbox(const options& chosen, std::function<void(const std::string&)> warn);

    std::size_t n_users() const { return d_users.size(); }

    /// Queues a packet, or drops and counts it.
    void push(std::size_t user, const std::uint8_t* payload, std::size_t size);

    /// Counts a message that is no packet.
    void refuse(std::size_t user);

    /// Writes all of `payload`, which is a whole number of code blocks of `block_bytes`.
    void fill(std::size_t user, std::uint64_t frame, bytes& payload, std::size_t block_bytes);

    /// For each accepted report. It knows of all frames before `report_frame`.
    void acknowledge(std::size_t user, std::int64_t report_frame, const bytes& acknowledgement);

    /// For a user whose reports have expired.
    void depart(std::size_t user);

    /// For each user, the bytes of code blocks that would carry all that waits.
    std::vector<std::uint64_t> backlog() const;

    /// Whether every byte stream has ended and arrived, so that the base station may end too.
    bool finished() const;

    std::vector<counters> count() const;

private:
    struct queue {
        std::unique_ptr<packet_sender> sender;
        std::uint64_t not_pdu = 0, bad_size = 0, queue_full = 0;
    };

    void drop(std::uint64_t& count, std::size_t user, const char* why);

    const options d_options;
    const std::function<void(const std::string&)> d_warn;
    mutable std::mutex d_mutex; // guards the rest
    std::vector<queue> d_users;
};

} // namespace thpofdma::kernels
