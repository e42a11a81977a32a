#include "kernels/link/header.h"

#include "kernels/bits.h"
#include "kernels/qam.h"
#include "kernels/require.h"

#include <algorithm>
#include <cmath>

namespace thpofdma::kernels
{
namespace
{

constexpr std::size_t fixed_size = 7; // version, frame and level
constexpr unsigned qam_field = 3;
constexpr unsigned gain_field = 8;

// A slot is 0 if unused, and otherwise 1 + 2 owner + folded.
unsigned slot_field(const frame_format& format)
{
    return 32 - static_cast<unsigned>(__builtin_clz(static_cast<unsigned>(2 * format.n_users)));
}

} // namespace

header::header(const frame_format& format)
    : users(format.n_users), slots(format.n_subcarriers * format.n_tx)
{
}

void header::describe(const plan& plan, const frame_format& format)
{
    require(plan.n_subcarriers == format.n_subcarriers && plan.n_users == format.n_users &&
                plan.n_tx == format.n_tx && plan.n_rx == format.n_rx,
            "the plan's dimensions are not the link's");
    *this = header(format);
    for (std::size_t owner = 0; owner < users.size(); ++owner) {
        for (const auto& [n, s, qam] : plan.streams_of(owner)) {
            require(users[owner].qam == 0 || users[owner].qam == qam,
                    "the link's header has room for one QAM size a user");
            users[owner].qam = qam;
            slots[n * format.n_tx + s] = {static_cast<int>(owner), plan.folds(n, s)};
        }
    }
}

float header::amplitude(const frame_format& format) const
{
    const double share =
        static_cast<double>(format.n_carriers) / static_cast<double>(format.fft_len);
    return static_cast<float>(std::pow(10.0, level / -2000.0) / std::sqrt(share));
}

double header::pilot_amplitude(std::size_t owner) const
{
    return std::pow(10.0, users[owner].pilot_gain / 40.0 - 1);
}

std::size_t header_size(const frame_format& format)
{
    const std::size_t bits = format.n_users * (qam_field + gain_field) +
                             format.n_subcarriers * format.n_tx * slot_field(format);
    return fixed_size + (bits + 7) / 8 + crc_size;
}

void write_header(const header& from, const frame_format& format, bytes& out)
{
    out.assign(header_size(format), 0);
    out[0] = header::version;
    store(&out[1], from.frame);
    store(&out[5], static_cast<std::uint16_t>(from.level));
    bit_packer packer;
    std::uint8_t* next = &out[fixed_size];
    for (const auto& [qam, gain] : from.users) {
        next = packer.put(qam == 0 ? 0 : qam_bits(qam) / 2, qam_field, next);
        next = packer.put(gain, gain_field, next);
    }
    for (const auto& [owner, folded] : from.slots) {
        const int code = owner < 0 ? 0 : 1 + 2 * owner + static_cast<int>(folded);
        next = packer.put(static_cast<std::uint32_t>(code), slot_field(format), next);
    }
    packer.put(0, 7, next); // flushes an unfinished byte
    seal(out);
}

bool parse_header(const bytes& data, const frame_format& format, header& into)
{
    if (data.size() != header_size(format) || !is_sealed(data.data(), data.size()) ||
        data[0] != header::version) {
        return false;
    }
    into.frame = load<std::uint32_t>(&data[1]);
    into.level = load<std::uint16_t>(&data[5]);
    bit_reader reader(data.data(), data.size(), 8 * fixed_size);
    for (auto& [qam, gain] : into.users) {
        const unsigned axis_bits = reader.take(qam_field);
        if (2 * axis_bits > max_qam_bits) {
            return false;
        }
        qam = axis_bits == 0 ? 0 : static_cast<int>(1U << (2 * axis_bits));
        gain = static_cast<std::uint8_t>(reader.take(gain_field));
    }
    for (std::size_t n = 0; n < format.n_subcarriers; ++n) {
        header::slot* const first = &into.slots[n * format.n_tx];
        for (header::slot* slot = first; slot != first + format.n_tx; ++slot) {
            const std::size_t code = reader.take(slot_field(format));
            *slot = {};
            if (code == 0) {
                continue;
            }
            const std::size_t owner = (code - 1) / 2;
            if (owner >= format.n_users || into.users[owner].qam == 0) {
                return false;
            }
            *slot = {static_cast<int>(owner), code % 2 == 0};
            const auto same = [&](const header::slot& other) { return other.owner == slot->owner; };
            if (static_cast<std::size_t>(std::count_if(first, slot, same)) >= format.n_rx) {
                return false; // more streams than antennas to tell them apart
            }
        }
    }
    return into.level <= header::max_level;
}

} // namespace thpofdma::kernels
