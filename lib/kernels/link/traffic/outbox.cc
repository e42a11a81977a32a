#include "kernels/link/traffic/outbox.h"

#include "kernels/link/format/packets.h"
#include "kernels/require.h"

namespace thpofdma::kernels
{

outbox::outbox(const options& chosen, std::function<void(const std::string&)> warn)
    : d_options(chosen), d_warn(std::move(warn)), d_users(chosen.n_users)
{
    require_range("queue_len", chosen.queue_len, 1, 1U << 20U);
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        d_users[user].sender = std::make_unique<packet_queue>(user, chosen.queue_len);
    }
}

void outbox::push(std::size_t user, const std::uint8_t* payload, std::size_t size)
{
    const std::scoped_lock lock(d_mutex);
    queue& its = d_users.at(user);
    if (size == 0 || size > max_packet_size) {
        drop(its.bad_size, user, "it is empty or over 16384 bytes; split it");
    } else if (its.sender->count().waiting >= d_options.queue_len) {
        drop(its.queue_full, user, "the queue is full; send more slowly, or raise queue_len");
    } else {
        its.sender->accept(payload, size);
    }
}

void outbox::refuse(std::size_t user)
{
    const std::scoped_lock lock(d_mutex);
    drop(d_users.at(user).not_pdu, user,
         "it is no byte PDU; send a pair of metadata and a u8vector");
}

void outbox::drop(std::uint64_t& count, std::size_t user, const char* why)
{
    if (count++ == 0) {
        d_warn("dropping a packet for user " + std::to_string(user) + ": " + why +
               ". Further ones are only counted.");
    }
}

void outbox::fill(std::size_t user, std::uint64_t frame, bytes& payload, std::size_t block_bytes)
{
    const std::scoped_lock lock(d_mutex);
    d_users.at(user).sender->fill(frame, payload, block_bytes);
}

void outbox::acknowledge(std::size_t user, std::int64_t report_frame, const bytes& acknowledgement)
{
    const std::scoped_lock lock(d_mutex);
    d_users.at(user).sender->acknowledge(report_frame, acknowledgement);
}

void outbox::depart(std::size_t user)
{
    const std::scoped_lock lock(d_mutex);
    d_users.at(user).sender->depart();
}

std::vector<std::uint64_t> outbox::backlog() const
{
    const std::scoped_lock lock(d_mutex);
    std::vector<std::uint64_t> sizes;
    sizes.reserve(d_users.size());
    for (const queue& its : d_users) {
        sizes.push_back(its.sender->backlog());
    }
    return sizes;
}

bool outbox::finished() const { return false; }

std::vector<outbox::counters> outbox::count() const
{
    const std::scoped_lock lock(d_mutex);
    std::vector<counters> all;
    all.reserve(d_users.size());
    for (const queue& its : d_users) {
        all.push_back({its.sender->count(), its.not_pdu, its.bad_size, its.queue_full});
    }
    return all;
}

} // namespace thpofdma::kernels
