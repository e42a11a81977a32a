#pragma once

#include "kernels/link/format/bytes.h"

#include <algorithm>
#include <deque>
#include <functional>
#include <mutex>

namespace thpofdma::kernels
{

/// A terminal's byte stream, between its arrival and its output. Any thread may call anything.
class byte_queue
{
public:
    /// Set it before anything arrives. It is called after each frame that brought bytes or an end.
    std::function<void()> on_news = [] {};

    /// An empty packet ends the stream, and any other takes it up again.
    void push(const bytes& packet)
    {
        const std::scoped_lock lock(d_mutex);
        d_bytes.insert(d_bytes.end(), packet.begin(), packet.end());
        d_ended = packet.empty();
    }

    /// Takes up to `most` bytes, and returns how many.
    std::size_t pop(std::uint8_t* out, std::size_t most)
    {
        const std::scoped_lock lock(d_mutex);
        const std::size_t count = std::min(most, d_bytes.size());
        const auto end = d_bytes.begin() + static_cast<std::ptrdiff_t>(count);
        std::copy(d_bytes.begin(), end, out);
        d_bytes.erase(d_bytes.begin(), end);
        return count;
    }

    void put_back(const std::uint8_t* data, std::size_t size)
    {
        const std::scoped_lock lock(d_mutex);
        d_bytes.insert(d_bytes.begin(), data, data + size);
    }

    std::size_t size() const
    {
        const std::scoped_lock lock(d_mutex);
        return d_bytes.size();
    }

    /// Whether the stream has ended, and all of it has been taken.
    bool is_over() const
    {
        const std::scoped_lock lock(d_mutex);
        return d_ended && d_bytes.empty();
    }

    void await_another_stream()
    {
        const std::scoped_lock lock(d_mutex);
        d_ended = false;
    }

private:
    mutable std::mutex d_mutex; // guards the rest
    std::deque<std::uint8_t> d_bytes;
    bool d_ended = false;
};

} // namespace thpofdma::kernels
