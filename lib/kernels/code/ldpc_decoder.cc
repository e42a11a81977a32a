#include "kernels/code/ldpc_decoder.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/code/ldpc_decoder.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

using magnitude = std::uint8_t;
using column = ldpc_decoder::column;

// A belief that has saturated must outweigh the messages that are later taken out of it.
constexpr magnitude message_limit = 31;
constexpr magnitude tie_loss = 3; // llr_scale ln 2

// Unrolling keeps a row in registers. Emulated vectors would only take minutes to compile.
constexpr int unrolled_edges = HWY_TARGET == HWY_EMU128 ? 1 : 19;

/// How sure the sum of two bits is: the less sure of them, or less again where they are close.
/// Exactly, it is 2 atanh(tanh(a / 2) tanh(b / 2)), which loses up to ln 2 at a tie.
HWY_INLINE vec<magnitude> combined(vec<magnitude> a, vec<magnitude> b)
{
    return hn::Min(hn::Min(a, b), hn::SaturatedSub(hn::AverageRound(a, b), splat(tie_loss)));
}

HWY_INLINE vec<magnitude> size_of(vec<llr> value)
{
    return hn::BitCast(tag<magnitude>(), hn::Abs(value));
}

HWY_INLINE vec<llr> with_sign(vec<llr> value, vec<llr> sign)
{
    const auto zero = hn::Zero(tag<llr>());
    return hn::IfThenElse(hn::Lt(sign, zero), hn::Sub(zero, value), value);
}

HWY_INLINE vec<llr> as_message(vec<magnitude> size, vec<llr> sign)
{
    return with_sign(hn::BitCast(tag<llr>(), hn::Min(size, splat(message_limit))), sign);
}

/// Updates a row of `Shared` shared columns, and of one of its own unless `own` is null.
/// Returns whether the shared columns met all its checks before.
template <std::size_t Shared>
HWY_NOINLINE bool update_row(
    const ldpc_code& code, std::size_t first_edge, column* columns, const llr* own, llr* messages)
{
    const tag<llr> d;
    const std::size_t lifting = code.lifting;
    const llr* from[Shared];
    llr* to[Shared];
    std::size_t offset[Shared];
    for (std::size_t edge = 0; edge < Shared; ++edge) {
        column& bits = columns[code.graph.columns[first_edge + edge]];
        const std::size_t shift = code.shifts[first_edge + edge];
        offset[edge] = shift - bits.rotation + (shift < bits.rotation ? lifting : 0);
        from[edge] = bits.beliefs;
        to[edge] = bits.spare;
        bits = {bits.spare, bits.beliefs, shift};
    }

    bool met = true;
    for (std::size_t check = 0; check < lifting; check += lanes<llr>) {
        vec<llr> incoming[Shared];
        auto sign = own != nullptr ? load(own + check) : splat<llr>(INT8_MAX);
        auto least = size_of(sign);
        auto others = splat<magnitude>(UINT8_MAX); // all but the least, combined
        auto syndrome = hn::Zero(d);
#pragma GCC unroll unrolled_edges
        for (std::size_t edge = 0; edge < Shared; ++edge) {
            const std::size_t at = offset[edge] + check;
            const auto belief = load(from[edge] + std::min(at, at - lifting));
            incoming[edge] = hn::SaturatedSub(belief, load(messages + edge * lanes<llr>));
            const auto size = size_of(incoming[edge]);
            others = combined(others, hn::Max(least, size));
            least = hn::Min(least, size);
            sign = hn::Xor(sign, incoming[edge]);
            syndrome = hn::Xor(syndrome, belief);
        }
        const auto real = hn::FirstN(d, std::min(lifting - check, lanes<llr>));
        met &= hn::AllFalse(d, hn::And(real, hn::Lt(syndrome, hn::Zero(d))));

        const auto to_least = as_message(others, sign);
        const auto to_others = as_message(combined(others, least), sign);
#pragma GCC unroll unrolled_edges
        for (std::size_t edge = 0; edge < Shared; ++edge, messages += lanes<llr>) {
            const auto is_least = hn::RebindMask(d, hn::Eq(size_of(incoming[edge]), least));
            const auto message =
                with_sign(hn::IfThenElse(is_least, to_least, to_others), incoming[edge]);
            hn::Store(message, d, messages);
            hn::Store(hn::SaturatedAdd(incoming[edge], message), d, to[edge] + check);
        }
    }
    for (llr* beliefs : to) {
        hn::StoreU(load(beliefs), d, beliefs + lifting);
    }
    return met;
}

auto updater_of(std::size_t shared)
{
    constexpr std::array usual = {update_row<2>, update_row<3>, update_row<4>,
                                  update_row<5>, update_row<6>, update_row<7>,
                                  update_row<8>, update_row<9>, update_row<10>};
    return shared == 19 ? update_row<19> : usual.at(shared - 2);
}

} // namespace

// NOLINTBEGIN(misc-const-correctness): it misses the writes behind the function pointer
/// Updates the core rows, and returns whether all their checks held, or else the later rows.
bool update_rows(
    const ldpc_code& code, bool core, column* columns, const llr* received, llr* messages)
{
    const std::size_t width = round_up(code.lifting, lanes<llr>);
    const base_graph& graph = code.graph;
    bool met = true;
    for (std::size_t row = 0, edge = 0; row < (core ? core_rows : code.rows); ++row) {
        const std::size_t shared = graph.degrees[row] - (row < core_rows ? 0 : 1);
        if (core || row >= core_rows) {
            const llr* own =
                core ? nullptr : received + (graph.information_columns + row) * code.lifting;
            met &= updater_of(shared)(code, edge, columns, own, messages);
        }
        edge += graph.degrees[row];
        messages += shared * width;
    }
    return met;
}
// NOLINTEND(misc-const-correctness)

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(update_rows);

constexpr std::size_t widest_vector = ldpc_decoder::column_room - most_lifting;

} // namespace

ldpc_decoder::ldpc_decoder()
    : d_received(most_columns * most_lifting + widest_vector),
      d_beliefs(2 * most_shared_columns * column_room), d_messages(most_edges * most_lifting)
{
}

bool ldpc_decoder::decode(const ldpc_code& code,
                          const llr* soft,
                          std::uint8_t* information,
                          const std::function<bool()>& is_right,
                          std::size_t iterations)
{
    const auto update = [&](bool core) {
        return HWY_DYNAMIC_DISPATCH(update_rows)(code, core, d_columns.data(), d_received.data(),
                                                 d_messages.data());
    };
    start(code, soft);
    for (std::size_t iteration = 0; iteration < iterations; ++iteration) {
        // The later rows go first, since they bring back the two columns that are never sent.
        update(false);
        if (update(true) || iteration + 1 == iterations) {
            decide(code, information);
            if (is_right()) {
                return true;
            }
        }
    }
    return false;
}

void ldpc_decoder::start(const ldpc_code& code, const llr* soft)
{
    const std::size_t lifting = code.lifting;
    const std::size_t first_parity = code.graph.information_columns * lifting;
    llr* received = d_received.data();
    std::fill_n(received, first_parity + code.rows * lifting, 0);
    std::fill(received + code.information_bits, received + first_parity, INT8_MAX);
    code.for_each_sent_run([=](std::size_t start, std::size_t position, std::size_t count) {
        for (std::size_t i = 0; i < count; ++i) {
            const auto sum = static_cast<std::int16_t>(received[start + i] + soft[position + i]);
            received[start + i] =
                static_cast<llr>(std::clamp<std::int16_t>(sum, -llr_limit, llr_limit));
        }
    });

    for (std::size_t index = 0; index < code.shared_columns(); ++index) {
        llr* beliefs = &d_beliefs[2 * index * column_room];
        std::memcpy(beliefs, received + index * lifting, lifting);
        std::memcpy(beliefs + lifting, received + index * lifting, widest_vector);
        d_columns[index] = {beliefs, beliefs + column_room, 0};
    }
    std::size_t edges = 0;
    for (std::size_t row = 0; row < code.rows; ++row) {
        edges += code.graph.degrees[row];
    }
    std::fill_n(d_messages.data(), edges * round_up(lifting, widest_vector), 0);
}

void ldpc_decoder::decide(const ldpc_code& code, std::uint8_t* information) const
{
    std::array<llr, most_information_bits + 8> beliefs; // NOLINT(*-member-init)
    const std::size_t lifting = code.lifting;
    for (std::size_t index = 0; index * lifting < code.information_bits; ++index) {
        const column& bits = d_columns[index];
        std::rotate_copy(bits.beliefs, bits.beliefs + lifting - bits.rotation,
                         bits.beliefs + lifting, &beliefs[index * lifting]);
    }
    std::fill_n(&beliefs[code.information_bits], 8, 0);
    for (std::size_t byte = 0; 8 * byte < code.information_bits; ++byte) {
        std::uint64_t eight = 0;
        std::memcpy(&eight, &beliefs[8 * byte], sizeof eight);
        // The product gathers the eight signs in its highest byte.
        information[byte] = (eight >> 7U & 0x0101010101010101U) * 0x8040201008040201U >> 56U;
    }
}

} // namespace thpofdma::kernels
#endif
