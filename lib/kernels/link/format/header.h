#pragma once

#include "kernels/link/format/bytes.h"
#include "kernels/link/format/frame_format.h"
#include "kernels/plan.h"

namespace thpofdma::kernels
{

/// What a frame tells every terminal about itself.
struct header {
    static constexpr unsigned max_level = 12000;

    struct slot {
        int owner = -1;
        int qam = 0;
        bool folded = false;
    };

    /// Nobody is served.
    explicit header(const frame_format& format);

    /// Takes the allocation of a valid plan, each user's pilot gain as nearly as the header can say
    /// it, and any code rates that it has room for. Throws std::invalid_argument if they do not
    /// fit.
    void
    describe(const plan& plan, const bytes& gains, const bytes& rates, const frame_format& format);

    /// The values that a slot's owner and size can have together.
    static std::uint64_t digits(const frame_format& format);

    /// Of the head, on one antenna and carrier.
    float amplitude(const frame_format& format) const;

    /// Of a user's precoded pilots, on the scale of its constellation.
    double pilot_amplitude(int owner) const;

    std::uint32_t frame = 0;
    unsigned level = 0;      // of the head on each antenna, in 0.01 dB below full scale
    bytes pilot_gains;       // (K), in steps of 0.5 dB from -20 dB
    bytes code_rates;        // (K), in 120ths; 0 where the code has one rate
    std::vector<slot> slots; // (N, N_T)
    bool folds = false;      // whether any slot does, so that the plan subtracts interference
};

/// How a version spells the allocation.
struct header_layout {
    /// Takes a field's value and its bits, and returns the value to go on with.
    using field = std::function<std::uint64_t(std::uint64_t value, unsigned bits)>;

    /// Hands every field over in turn. So the one function counts, writes and reads, and the three
    /// cannot disagree. False if a value is out of range.
    bool (*spell)(header& h, const frame_format& format, const field& each);

    unsigned gain_step; // of the pilots
    bool size_by_slot;  // or one QAM size for each user
    bool by_block;      // or each subcarrier on its own
    bool has_code_rates;
};

extern const header_layout sizes_by_user, sizes_by_slot, sizes_by_block;

std::size_t header_size(const frame_format& format);

void write_header(const header& from, const frame_format& format, bytes& out);

/// False, and `into` is meaningless, unless the bytes are a header of this link.
bool parse_header(const bytes& data, const frame_format& format, header& into);

/// The unit QPSK symbol that coded header bits `2 index` and `2 index + 1` become.
inline sample header_symbol(const bytes& coded, std::size_t index)
{
    constexpr auto part = static_cast<float>(M_SQRT1_2);
    const unsigned label = unsigned{coded[index / 4]} >> (6 - 2 * (index % 4));
    return {(static_cast<float>(label & 2U) - 1) * part,
            (static_cast<float>(label << 1U & 2U) - 1) * part};
}

} // namespace thpofdma::kernels
