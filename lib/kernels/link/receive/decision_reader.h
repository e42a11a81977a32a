#pragma once

#include "kernels/link/format/frame_encoder.h"
#include "kernels/link/receive/frame_reader.h"

namespace thpofdma::kernels
{

/// Reads frames in the convolutional code. That needs an MSE at which most decisions are right, so
/// these refine the pilots' filters as the frame goes on.
class decision_reader final : public frame_reader
{
public:
    /// `format` must outlive the reader.
    decision_reader(const frame_format& format, std::size_t user, const viterbi& decoder);

    bool read_header(const header_bits& soft, bytes& header, bytes& coded) override;
    void read_body(const symbol_grid& body,
                   const header& allocation,
                   const own_slots& own,
                   const noise& heard,
                   share& into) override;

private:
    void filter(const symbol_grid& body,
                const header& allocation,
                const own_slots& own,
                double noise_power,
                std::vector<sample>& symbols);
    void measure_errors(const own_slots& own, std::size_t count, sample* symbols, sample* errors);
    void demap(const own_slots& own, const std::vector<sample>& symbols);
    double mse(const own_slots& own, const std::vector<sample>& symbols);

    const frame_format& d_format;
    std::size_t d_user;
    block_decoder d_header_decoder, d_decoder;
    convolutional_encoder d_encoder;
    std::vector<sample> d_errors; // from the nearest points
    std::vector<std::int32_t> d_labels;
    std::vector<float> d_soft; // in the order sent: positive for 1, and about 1 in size
    bytes d_coded;
};

} // namespace thpofdma::kernels
