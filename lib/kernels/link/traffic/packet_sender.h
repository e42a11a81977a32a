#pragma once

#include "kernels/link/format/bytes.h"

namespace thpofdma::kernels
{

constexpr std::size_t max_packet_size = 16384;

/// One user's packets at the base station, from their acceptance until it may forget them.
class packet_sender
{
public:
    struct counters {
        std::uint64_t sent = 0;       // packets whose last byte has left once
        std::uint64_t bytes_sent = 0; // of those, with any number and CRC of their own
        std::uint64_t waiting = 0;    // packets not yet sent
        double progress = 0;          // the share of the first of those that has left
        std::uint64_t unconfirmed = 0;
        std::uint64_t bytes_resent = 0;
        std::uint64_t abandoned = 0; // packets, when a terminal left
    };

    virtual ~packet_sender() = default;

    /// Takes a packet of 1 to max_packet_size bytes.
    virtual void accept(const std::uint8_t* payload, std::size_t size) = 0;

    /// Writes all of `payload`, which is a whole number of blocks.
    virtual void fill(std::uint64_t frame, bytes& payload, std::size_t block_bytes) = 0;

    /// From a report that knows of all frames before `report_frame`.
    virtual void acknowledge(std::int64_t /*report_frame*/, const bytes& /*acknowledgement*/) {}

    /// The bytes of payload that would carry all that waits, if they were one block.
    virtual std::uint64_t backlog() const = 0;

    virtual counters count() const = 0;
};

} // namespace thpofdma::kernels
