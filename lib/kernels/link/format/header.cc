#include "kernels/link/format/header.h"

#include "kernels/code/code_blocks.h"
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

// One QAM size for each user, and a slot's owner and fold.
bool spell_by_user(header& h, const frame_format& format, const header_layout::field& field)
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

// A slot's owner and size are one digit, and digits share words so that no bits go to waste.
bool spell_digits(std::vector<header::slot>& slots,
                  const frame_format& format,
                  const header_layout::field& field)
{
    const std::uint64_t radix = header::digits(format);
    for (auto first = slots.begin(), end = first; first != slots.end(); first = end) {
        std::uint64_t word = 0;
        std::uint64_t range = 1;
        for (; end != slots.end() && range * radix <= std::uint64_t{1} << 48U;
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
    return true;
}

// Behind which used slots a slot is read as folded. To fold one that was sent plain does no harm,
// except that its outer points lose their safety.
enum folding : std::uint8_t { behind_none, behind_others, behind_any };

// The least rule that folds this used slot, if any does.
unsigned rule_to_fold(const header::slot* slot, std::size_t position)
{
    unsigned rule = behind_any + 1;
    for (const header::slot* before = slot - position; before != slot; ++before) {
        if (before->owner >= 0) {
            rule =
                std::min<unsigned>(rule, before->owner == slot->owner ? behind_any : behind_others);
        }
    }
    return rule;
}

void fold(header& h, const frame_format& format, std::uint64_t rule)
{
    h.folds = rule != behind_none;
    for (std::size_t i = 0; i < h.slots.size(); ++i) {
        h.slots[i].folded =
            h.slots[i].owner >= 0 && rule_to_fold(&h.slots[i], i % format.n_tx) <= rule;
    }
}

constexpr unsigned coarse_gain = 3; // steps of 1.5 dB

bool spell_by_slot(header& h, const frame_format& format, const header_layout::field& field)
{
    const bool folds = field(h.folds, 1) != 0;
    for (std::uint8_t& gain : h.pilot_gains) {
        gain = static_cast<std::uint8_t>(coarse_gain * field(gain / coarse_gain, 6));
    }
    const bool sound = spell_digits(h.slots, format, field);
    fold(h, format, folds ? behind_any : behind_none);
    return sound;
}

// Where a slot lies among the slots of the resource blocks.
std::size_t in_blocks(std::size_t slot, const frame_format& format)
{
    return slot / format.n_tx / format.resource_block * format.n_tx + slot % format.n_tx;
}

bool spell_by_block(header& h, const frame_format& format, const header_layout::field& field)
{
    std::vector<header::slot> blocks(in_blocks(h.slots.size() - 1, format) + 1);
    std::uint64_t rule = h.folds ? behind_others : behind_none;
    for (std::size_t i = 0; i < h.slots.size(); ++i) {
        blocks[in_blocks(i, format)] = h.slots[i];
        if (h.slots[i].folded && rule_to_fold(&h.slots[i], i % format.n_tx) == behind_any) {
            rule = behind_any;
        }
    }
    rule = field(rule, 2);
    for (std::size_t user = 0; user < format.n_users; ++user) {
        h.code_rates[user] = static_cast<std::uint8_t>(field(h.code_rates[user], 7));
        h.pilot_gains[user] = static_cast<std::uint8_t>(field(h.pilot_gains[user], 8));
    }
    const bool sound = spell_digits(blocks, format, field);
    for (std::size_t i = 0; i < h.slots.size(); ++i) {
        h.slots[i] = blocks[in_blocks(i, format)];
    }
    fold(h, format, rule);
    return sound && rule <= behind_any;
}

bool has_rates(const header& h, const frame_format& format)
{
    const auto has_rate = [&h](const header::slot& slot) {
        return slot.owner < 0 || (lowest_rate <= h.code_rates[slot.owner] &&
                                  h.code_rates[slot.owner] <= highest_rate);
    };
    return !format.version.header->has_code_rates ||
           std::all_of(h.slots.begin(), h.slots.end(), has_rate);
}

bool keeps_to_blocks(const header& h, const frame_format& format)
{
    const auto alike = [](header::slot a, header::slot b) {
        return a.owner == b.owner && a.qam == b.qam;
    };
    for (std::size_t n = 1; format.version.header->by_block && n < format.n_subcarriers; ++n) {
        const header::slot* row = &h.slots[n * format.n_tx];
        if (n % format.resource_block > 0 && !std::equal(row - format.n_tx, row, row, alike)) {
            return false;
        }
    }
    return true;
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

const header_layout sizes_by_user = {spell_by_user, 1, false, false, false};
const header_layout sizes_by_slot = {spell_by_slot, coarse_gain, true, false, false};
const header_layout sizes_by_block = {spell_by_block, 1, true, true, true};

header::header(const frame_format& format)
    : pilot_gains(format.n_users), code_rates(format.n_users),
      slots(format.n_subcarriers * format.n_tx)
{
}

void header::describe(const plan& plan,
                      const bytes& gains,
                      const bytes& rates,
                      const frame_format& format)
{
    const header_layout& layout = *format.version.header;
    require(plan.n_subcarriers == format.n_subcarriers && plan.n_users == format.n_users &&
                plan.n_tx == format.n_tx && plan.n_rx == format.n_rx &&
                gains.size() == format.n_users &&
                (rates.size() == format.n_users || !layout.has_code_rates),
            "the plan's dimensions are not the link's");
    *this = header(format);
    std::vector<int> sizes(format.n_users);
    for (std::size_t n = 0, cell = 0; n < plan.n_subcarriers; ++n) {
        for (std::size_t s = 0; s < plan.n_slots; ++s, ++cell) {
            if (const int owner = plan.owner[cell], qam = plan.qam[cell]; owner >= 0) {
                require(layout.size_by_slot || sizes[owner] == 0 || sizes[owner] == qam,
                        "version 1 of the link has one QAM size a user; set version=2");
                sizes[owner] = qam;
                slots[n * format.n_tx + s] = {owner, qam, plan.folds(n, s)};
                folds |= slots[n * format.n_tx + s].folded;
            }
        }
    }
    require(is_receivable(*this, format),
            "the plan gives a user more streams on a subcarrier than it has antennas");
    require(keeps_to_blocks(*this, format),
            "the plan's owners or QAM sizes change within a resource block; keep them to the "
            "link's resource_block, or give LinkSettings resource_block=1");
    if (layout.has_code_rates) {
        code_rates = rates;
    }
    require(has_rates(*this, format), "a served user's code rate must be from 1/3 to 9/10");
    const unsigned step = layout.gain_step;
    std::transform(gains.begin(), gains.end(), pilot_gains.begin(), [step](unsigned gain) {
        return step * std::min((gain + step / 2) / step, step == coarse_gain ? 63U : 255U);
    });
}

std::uint64_t header::digits(const frame_format& format) { return 1 + n_sizes * format.n_users; }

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
    format.version.header->spell(blank, format, [&total](std::uint64_t value, unsigned bits) {
        total += bits;
        return value;
    });
    return fixed_size + (total + 7) / 8;
}

void write_header(const header& from, const frame_format& format, bytes& out)
{
    out.assign(format.header_bytes, 0);
    out[0] = static_cast<std::uint8_t>(format.version.number);
    store(&out[1], from.frame);
    store(&out[5], static_cast<std::uint16_t>(from.level));
    bit_packer packer;
    std::uint8_t* next = &out[fixed_size];
    header copy = from;
    format.version.header->spell(copy, format, [&](std::uint64_t value, unsigned bits) {
        if (bits > half_word) {
            next =
                packer.put(static_cast<std::uint32_t>(value >> half_word), bits - half_word, next);
        }
        next = packer.put(value % (1U << half_word), std::min(bits, half_word), next);
        return value;
    });
    packer.put(0, 7, next); // flushes an unfinished byte
}

bool parse_header(const bytes& data, const frame_format& format, header& into)
{
    if (data.size() != format.header_bytes || data[0] != format.version.number) {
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
    return format.version.header->spell(into, format, read) && has_rates(into, format) &&
           is_receivable(into, format) && into.level <= header::max_level;
}

} // namespace thpofdma::kernels
