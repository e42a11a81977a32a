#include "kernels/link/traffic/outbox.h"

#include "kernels/link/format/packets.h"
#include "kernels/require.h"

namespace thpofdma::kernels
{
namespace
{

// Of full frames that may be unconfirmed. Reports that take longer slow the link.
constexpr std::size_t window_frames = 32;

} // namespace

outbox::outbox(const options& chosen, std::function<void(const std::string&)> warn)
    : d_options(chosen), d_warn(std::move(warn)), d_users(chosen.n_users)
{
    require_range("queue_len", chosen.queue_len, 1, 1U << 20U);
    require(chosen.acknowledges || !chosen.byte_streams, "byte streams need acknowledgements");
    // One lost packet of any size must not hold up the next.
    const std::size_t window = std::clamp<std::size_t>(window_frames * chosen.frame_bytes,
                                                       2 * max_packet_size, max_window_bytes);
    for (std::size_t user = 0; user < d_users.size(); ++user) {
        queue& its = d_users[user];
        if (chosen.acknowledges) {
            auto sender = std::make_unique<fragment_sender>(chosen.resend, window);
            its.fragments = sender.get();
            its.sender = std::move(sender);
        } else {
            its.sender = std::make_unique<packet_queue>(user, chosen.queue_len);
        }
    }
}

outbox::queue& outbox::queue::admit()
{
    for (const auto& [payload, size] : arrivals) {
        sender->accept(payload.get(), size);
    }
    arrivals.clear();
    return *this;
}

packet_sender::counters outbox::queue::count() const
{
    packet_sender::counters now = sender->count();
    now.waiting += arrivals.size();
    return now;
}

void outbox::push(std::size_t user, std::shared_ptr<const std::uint8_t> payload, std::size_t size)
{
    const std::scoped_lock lock(d_mutex);
    queue& its = d_users.at(user);
    if (size == 0 || size > max_packet_size) {
        drop(its.bad_size, user, "it is empty or over 16384 bytes; split it");
    } else if (its.count().waiting >= d_options.queue_len) {
        drop(its.queue_full, user, "the queue is full; send more slowly, or raise queue_len");
    } else {
        its.arrivals.emplace_back(std::move(payload), size);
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

// The planner sizes a frame by what waits, while the frame before is still to be filled.
bool outbox::is_low(const queue& its) const
{
    return its.fragments->unsent_bytes() < 2 * d_options.frame_bytes;
}

bool outbox::wait_until_low(std::size_t user, std::chrono::milliseconds patience)
{
    std::unique_lock lock(d_mutex);
    queue& its = d_users.at(user);
    return its.runs_low.wait_for(lock, patience, [&] { return is_low(its); });
}

void outbox::append(std::size_t user, const std::uint8_t* data, std::size_t size)
{
    const std::scoped_lock lock(d_mutex);
    d_users.at(user).fragments->append(data, size);
}

void outbox::open_stream(std::size_t user)
{
    const std::scoped_lock lock(d_mutex);
    require(d_options.byte_streams, "this outbox takes no byte streams");
    d_users.at(user).ended = false;
}

void outbox::end_stream(std::size_t user)
{
    const std::scoped_lock lock(d_mutex);
    d_users.at(user).ended = true;
    d_users[user].fragments->end_stream();
}

void outbox::fill(std::size_t user, std::uint64_t frame, bytes& payload, std::size_t block_bytes)
{
    const std::scoped_lock lock(d_mutex);
    queue& its = d_users.at(user);
    its.admit().sender->fill(frame, payload, block_bytes);
    if (d_options.byte_streams && is_low(its)) {
        its.runs_low.notify_one();
    }
}

void outbox::acknowledge(std::size_t user, std::int64_t report_frame, const bytes& acknowledgement)
{
    const std::scoped_lock lock(d_mutex);
    d_users.at(user).sender->acknowledge(report_frame, acknowledgement);
}

void outbox::depart(std::size_t user)
{
    const std::scoped_lock lock(d_mutex);
    fragment_sender* const sender = d_users.at(user).admit().fragments;
    if (sender == nullptr) {
        return;
    }
    sender->depart();
    if (sender->is_settled()) {
        return;
    }
    const std::string outcome = d_options.byte_streams
                                    ? "its byte stream waits for it"
                                    : "dropping its " + std::to_string(sender->abandon()) +
                                          " packets that were not confirmed";
    d_warn("user " + std::to_string(user) + " has stopped reporting; " + outcome +
           ". If it has not left, raise max_report_age.");
}

std::vector<std::uint64_t> outbox::backlog()
{
    const std::scoped_lock lock(d_mutex);
    std::vector<std::uint64_t> sizes;
    sizes.reserve(d_users.size());
    for (queue& its : d_users) {
        sizes.push_back(its.admit().sender->backlog());
    }
    return sizes;
}

bool outbox::finished() const
{
    const std::scoped_lock lock(d_mutex);
    return std::all_of(d_users.begin(), d_users.end(), [](const queue& its) {
        return its.ended && its.arrivals.empty() && its.fragments->is_settled();
    });
}

std::vector<outbox::counters> outbox::count() const
{
    const std::scoped_lock lock(d_mutex);
    std::vector<counters> all;
    all.reserve(d_users.size());
    for (const queue& its : d_users) {
        all.push_back({its.count(), its.not_pdu, its.bad_size, its.queue_full});
    }
    return all;
}

} // namespace thpofdma::kernels
