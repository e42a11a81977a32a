#pragma once

#include "kernels/link/format/frame_encoder.h"
#include "kernels/link/receive/frame_reader.h"

namespace thpofdma::kernels
{

/// Reads frames in the LDPC code. That works at an MSE at which decisions say almost nothing, so
/// the filters rest on the pilots at both ends of the data. If only some blocks decode, those
/// refine the filters, and the rest get a second try.
///
/// The probe's known symbols pass through the precoder as data do. They give the scale of the soft
/// values, and the MSE of a frame in which a block has failed.
class pilot_reader final : public frame_reader
{
public:
    /// `format` must outlive the reader.
    pilot_reader(const frame_format& format, std::size_t user);

    bool read_header(const header_bits& soft, bytes& header, bytes& coded) override;
    void read_body(const symbol_grid& body,
                   const header& allocation,
                   const own_slots& own,
                   const noise& heard,
                   share& into) override;

private:
    void design_filters(const symbol_grid& body,
                        const header& allocation,
                        const own_slots& own,
                        double noise_power);
    void refine_filters(const symbol_grid& body,
                        const own_slots& own,
                        const share& first,
                        double noise_power);
    void decode_failed(std::uint64_t seed, share& into);
    void filter(const symbol_grid& body, const own_slots& own, std::vector<sample>& symbols);
    std::vector<float> noise_errors(double noise_power) const;
    void demap(const own_slots& own,
               const std::vector<float>& errors,
               const std::vector<sample>& symbols);
    std::vector<float> errors_of(const std::vector<sample>& symbols, const own_slots& own);

    const frame_format& d_format;
    std::size_t d_user;
    ldpc_block_decoder d_decoder;
    ldpc_frame_encoder d_encoder;
    std::array<std::vector<sample>, 3> d_filters; // (streams, N_R) of W^H, at times -1, 0 and 1
    std::vector<sample> d_probe, d_sent;
    std::vector<llr> d_soft;
    bytes d_coded;
    double d_excess = 1; // of the error, over what the noise alone would give
};

} // namespace thpofdma::kernels
