#pragma once

#include "kernels/link/traffic/fragments.h"

#include <deque>

namespace thpofdma::kernels
{

/// Keeps a user's packets until they are confirmed, and sends again what a report shows lost.
///
/// It has no timers. A report knows of all frames before its own, so a place is lost exactly if it
/// last left in one of those and the report lacks it. Each report says all that the terminal has,
/// so any may go missing.
class fragment_sender final : public packet_sender
{
public:
    /// \param window No packet is begun while so many bytes are unconfirmed.
    fragment_sender(bool resend, std::size_t window) : d_resend(resend), d_window(window) {}

    void accept(const std::uint8_t* payload, std::size_t size) override;
    void fill(std::uint64_t frame, bytes& payload, std::size_t block_bytes) override;
    void acknowledge(std::int64_t report_frame, const bytes& acknowledgement) override;
    std::uint64_t backlog() const override;
    counters count() const override;

    /// Sends nothing more until the next report.
    void depart() { d_present = false; }

    /// Drops all packets, and returns how many.
    std::uint64_t abandon();

    /// Cuts a byte stream into packets. An empty packet marks its end.
    void append(const std::uint8_t* data, std::size_t size);
    void end_stream();

    /// With their framing.
    std::uint64_t unsent_bytes() const { return d_cost - cost_before(d_next); }

    /// Whether nothing is left to send or to wait for.
    bool is_settled() const;

private:
    struct packet {
        bytes payload;
        std::uint64_t cost_before; // the bytes and prefixes of all earlier packets
    };

    struct flight {
        std::int64_t frame;
        span places;
    };

    std::uint64_t floor() const { return place_of(d_first); }
    std::uint64_t cost_before(std::uint64_t place) const;
    std::uint64_t window_end() const;
    bool send(fragment_writer& block, span due, std::int64_t frame);
    void forget_before(std::uint64_t number);
    void number_after(const receipt& stale);

    const bool d_resend;
    const std::size_t d_window;
    std::deque<packet> d_packets;
    std::uint64_t d_first = 0;    // the number of the first of those
    std::uint64_t d_next = 0;     // the first place that has never left
    std::uint64_t d_cost = 0;     // of all packets so far
    std::deque<flight> d_flights; // of which no report knows yet
    span_set d_lost;
    std::int64_t d_frame = INT64_MIN;        // the last that carried anything
    std::int64_t d_report_frame = INT64_MIN; // the newest
    bool d_present = false, d_paused = false;
    bool d_ended = true; // no byte of a stream has come since its last end
    counters d_count;
};

} // namespace thpofdma::kernels
