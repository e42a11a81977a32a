#pragma once

#include "kernels/link/format/bytes.h"
#include "kernels/link/format/frame_format.h"

namespace thpofdma::kernels
{

// A channel (N, N_R, N_T) is smooth over frequency and its noise is not, so compression also cleans
// it. The mean delay is taken out, and each antenna pair is expanded in a delay_basis. Degrees that
// hold little but noise are dropped. The rest are rounded to about the noise, and Rice-coded.

/// The variance of each measured coefficient's error. It is at least `least`. Distortion may repeat
/// in every symbol and so not average out, which makes it anything up to `most`.
struct channel_error {
    double least = 0;
    double most = 0;
};

/// Appends the channel to `out`.
void compress_channel(const std::vector<sample>& channel,
                      channel_error error,
                      const frame_format& format,
                      bytes& out);

/// No channel takes more bytes.
std::size_t max_compressed_size(const frame_format& format);

/// False unless the bytes are exactly one channel. Its values need not be finite.
bool expand_channel(const std::uint8_t* data,
                    std::size_t size,
                    const frame_format& format,
                    std::vector<sample>& channel);

} // namespace thpofdma::kernels
