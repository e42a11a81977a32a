#include "kernels/link/format/header.h"

#include "kernels/modem/bits.h"
#include "kernels/modem/qam.h"
#include "kernels/require.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t fixed_size = 7; // version, frame and level
constexpr unsigned n_sizes = max_qam_bits / 2;

unsigned bit_length(std::uint64_t value)
{
    return 64 - static_cast<unsigned>(__builtin_clzll(value));
}

// QAM sizes are sent as their logarithm to the base 4, which is 0 for none.
unsigned size_code(int qam) { return qam == 0 ? 0 : qam_bits(qam) / 2; }
int size_of(std::uint64_t code) { return code == 0 ? 0 : static_cast<int>(1U << (2 * code)); }

// The two versions differ only in how they spell the allocation. Each spelling is a function that
// hands every field in turn to `field(value, bits)`, and goes on with the value that this returns.
// So the one function counts, writes and reads, and the three cannot disagree.

// One QAM size for each user, and a slot's owner and fold.
template <typename Field>
bool spell_version_1(header& h, const frame_format& format, Field field)
{
    std::vector<int> sizes(format.n_users);
    for (const header::slot& slot : h.slots) {
        if (slot.owner >= 0) {
            sizes[slot.owner] = slot.qam;
        }
    }
    for (std::size_t user = 0; user < format.n_users; ++user) {
        sizes[user] = size_of(field(size_code(sizes[user]), 3));
        h.pilot_gains[user] = static_cast<std::uint8_t>(field(h.pilot_gains[user], 8));
    }
    for (header::slot& slot : h.slots) {
        const std::uint64_t code =
            field(slot.owner < 0 ? 0 : 1 + 2 * slot.owner + (slot.folded ? 1 : 0),
                  bit_length(2 * format.n_users));
        if (code > 2 * format.n_users) {
            return false;
        }
        const auto owner = static_cast<int>(code + 1) / 2 - 1;
        slot = {owner, owner < 0 ? 0 : sizes[owner], owner >= 0 && code % 2 == 0};
        h.folds |= slot.folded;
    }
    return std::all_of(sizes.begin(), sizes.end(),
                       [](int qam) { return qam == 0 || is_qam_size(qam); });
}

constexpr unsigned coarse_gain = 3; // version 2 has pilot gains in steps of 1.5 dB

// A slot's owner and size are one digit, and digits share words so that no bits go to waste. One
// flag says whether the slots behind a used one are folded.
template <typename Field>
bool spell_version_2(header& h, const frame_format& format, Field field)
{
    h.folds = field(h.folds, 1) != 0;
    for (std::uint8_t& gain : h.pilot_gains) {
        gain = static_cast<std::uint8_t>(coarse_gain * field(gain / coarse_gain, 6));
    }
    const std::uint64_t radix = 1 + n_sizes * format.n_users;
    for (auto first = h.slots.begin(), end = first; first != h.slots.end(); first = end) {
        std::uint64_t word = 0;
        std::uint64_t range = 1;
        for (; end != h.slots.end() && range * radix <= std::uint64_t{1} << 48U;
             ++end, range *= radix) {
            word += end->owner < 0 ? 0 : range * (n_sizes * end->owner + size_code(end->qam));
        }
        word = field(word, bit_length(range - 1));
        if (word >= range) {
            return false;
        }
        for (auto slot = first; slot != end; ++slot, word /= radix) {
            const std::uint64_t digit = word % radix;
            *slot = digit == 0 ? header::slot{}
                               : header::slot{static_cast<int>((digit - 1) / n_sizes),
                                              size_of((digit - 1) % n_sizes + 1)};
        }
    }
    bool behind = false;
    for (std::size_t i = 0; i < h.slots.size(); ++i) {
        behind = i % format.n_tx > 0 && (behind || h.slots[i - 1].owner >= 0);
        h.slots[i].folded = h.folds && behind && h.slots[i].owner >= 0;
    }
    return true;
}

template <typename Field>
bool spell(header& h, const frame_format& format, Field field)
{
    return format.version == 1 ? spell_version_1(h, format, field)
                               : spell_version_2(h, format, field);
}

constexpr unsigned half_word = 24; // as much as the reader and the packer take at once

// Every used slot needs a size, and no user more streams than it has antennas to tell apart.
bool is_receivable(const header& h, const frame_format& format)
{
    for (std::size_t i = 0; i < h.slots.size(); ++i) {
        const header::slot* slot = &h.slots[i];
        const auto same = [slot](const header::slot& other) { return other.owner == slot->owner; };
        const auto before =
            static_cast<std::size_t>(std::count_if(slot - i % format.n_tx, slot, same));
        if (slot->owner >= 0 && (slot->qam == 0 || before >= format.n_rx)) {
            return false;
        }
    }
    return true;
}

} // namespace

header::header(const frame_format& format)
    : pilot_gains(format.n_users), slots(format.n_subcarriers * format.n_tx)
{
}

void header::describe(const plan& plan, const bytes& gains, const frame_format& format)
{
    require(plan.n_subcarriers == format.n_subcarriers && plan.n_users == format.n_users &&
                plan.n_tx == format.n_tx && plan.n_rx == format.n_rx &&
                gains.size() == format.n_users,
            "the plan's dimensions are not the link's");
    *this = header(format);
    std::vector<int> sizes(format.n_users);
    for (std::size_t n = 0, cell = 0; n < plan.n_subcarriers; ++n) {
        for (std::size_t s = 0; s < plan.n_slots; ++s, ++cell) {
            if (const int owner = plan.owner[cell], qam = plan.qam[cell]; owner >= 0) {
                require(format.version > 1 || sizes[owner] == 0 || sizes[owner] == qam,
                        "version 1 of the link has one QAM size a user; set version=2");
                sizes[owner] = qam;
                slots[n * format.n_tx + s] = {owner, qam, plan.folds(n, s)};
                folds |= slots[n * format.n_tx + s].folded;
            }
        }
    }
    require(is_receivable(*this, format),
            "the plan gives a user more streams on a subcarrier than it has antennas");
    std::transform(gains.begin(), gains.end(), pilot_gains.begin(), [&](unsigned gain) {
        return format.version == 1 ? gain : coarse_gain * std::min((gain + 1) / coarse_gain, 63U);
    });
}

float header::amplitude(const frame_format& format) const
{
    const double share =
        static_cast<double>(format.n_carriers) / static_cast<double>(format.fft_len);
    return static_cast<float>(std::pow(10.0, level / -2000.0) / std::sqrt(share));
}

double header::pilot_amplitude(int owner) const
{
    return std::pow(10.0, pilot_gains[owner] / 40.0 - 1);
}

std::size_t header_size(const frame_format& format)
{
    header blank(format);
    std::size_t total = 0;
    spell(blank, format, [&total](std::uint64_t value, unsigned bits) {
        total += bits;
        return value;
    });
    return fixed_size + (total + 7) / 8 + crc_size;
}

void write_header(const header& from, const frame_format& format, bytes& out)
{
    out.assign(format.header_bytes, 0);
    out[0] = static_cast<std::uint8_t>(format.version);
    store(&out[1], from.frame);
    store(&out[5], static_cast<std::uint16_t>(from.level));
    bit_packer packer;
    std::uint8_t* next = &out[fixed_size];
    header copy = from;
    spell(copy, format, [&](std::uint64_t value, unsigned bits) {
        if (bits > half_word) {
            next =
                packer.put(static_cast<std::uint32_t>(value >> half_word), bits - half_word, next);
        }
        next = packer.put(value % (1U << half_word), std::min(bits, half_word), next);
        return value;
    });
    packer.put(0, 7, next); // flushes an unfinished byte
    seal(out);
}

bool parse_header(const bytes& data, const frame_format& format, header& into)
{
    if (data.size() != format.header_bytes || !is_sealed(data.data(), data.size()) ||
        data[0] != format.version) {
        return false;
    }
    into = header(format);
    into.frame = load<std::uint32_t>(&data[1]);
    into.level = load<std::uint16_t>(&data[5]);
    bit_reader reader(data.data(), data.size(), 8 * fixed_size);
    const auto read = [&reader](std::uint64_t /*before*/, unsigned bits) {
        const std::uint64_t high = bits > half_word ? reader.take(bits - half_word) : 0;
        return high << half_word | reader.take(std::min(bits, half_word));
    };
    return spell(into, format, read) && is_receivable(into, format) &&
           into.level <= header::max_level;
}

} // namespace thpofdma::kernels
