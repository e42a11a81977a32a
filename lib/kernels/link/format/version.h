#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace thpofdma::kernels
{

struct frame_format;
struct header_layout;
struct report_layout;
class frame_encoder;
class frame_reader;

/// Decodes a terminated code word, from levels of 0 (surely 0) to 255, into one byte a bit.
using viterbi =
    std::function<void(std::vector<std::uint8_t>& levels, std::vector<std::uint8_t>& plain_bits)>;

/// All that differs between the link's versions. The number only labels what is sent.
struct link_version {
    std::size_t number;

    /// Sets the lengths of the header, the pilots and the probe, and the audible SNR.
    void (*lay_out)(frame_format& format);
    const header_layout* header;
    const report_layout* report;

    /// `format` must outlive what these make.
    std::unique_ptr<frame_encoder> (*make_encoder)(const frame_format& format);
    std::unique_ptr<frame_reader> (*make_reader)(const frame_format& format,
                                                 std::size_t user,
                                                 const viterbi& decoder);
};

/// Throws std::invalid_argument if there is none.
const link_version& version_numbered(int number);

} // namespace thpofdma::kernels
