#include "kernels/code/ldpc_encoder.h"

#include <endian.h>

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/code/ldpc_encoder.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

using word = std::uint64_t; // its highest bit comes first

constexpr std::size_t vector_bits = 64 * lanes<word>;
constexpr std::size_t slack = max_lanes; // words that a copy may touch past its end
constexpr std::size_t column_words = most_lifting / 64 + slack;
constexpr std::size_t doubled_words = 2 * most_lifting / 64 + slack;

HWY_INLINE vec<word> bits_at(const word* words, std::size_t position)
{
    const word* first = words + position / 64;
    const auto skipped = static_cast<int>(position % 64);
    return hn::Or(hn::ShiftLeftSame(load(first), skipped),
                  hn::ShiftRightSame(hn::ShiftRight<1>(load(first + 1)), 63 - skipped));
}

/// Keeps the bits before `position`, and spoils some after the copy.
HWY_INLINE void
copy_bits(const word* from, std::size_t start, std::size_t count, word* to, std::size_t position)
{
    std::size_t done = 0;
    to += position / 64;
    if (const std::size_t kept = position % 64; kept > 0) {
        const word first = hn::GetLane(bits_at(from, start));
        *to = (*to & ~(~word{0} >> kept)) | first >> kept;
        ++to;
        done = 64 - kept;
    }
    for (; done < count; done += vector_bits, to += lanes<word>) {
        hn::StoreU(bits_at(from, start + done), tag<word>(), to);
    }
}

/// Sums the edges from `first` to `end` that lie left of `column`.
HWY_INLINE void sum_edges(const ldpc_code& code,
                          const word* doubled,
                          std::size_t first,
                          std::size_t end,
                          std::size_t column,
                          word* sum)
{
    for (std::size_t bit = 0; bit < code.lifting; bit += vector_bits) {
        auto total = hn::Zero(tag<word>());
        for (std::size_t edge = first; edge < end; ++edge) {
            if (const std::size_t source = code.graph.columns[edge]; source < column) {
                total = hn::Xor(total,
                                bits_at(doubled + source * doubled_words, code.shifts[edge] + bit));
            }
        }
        hn::StoreU(total, tag<word>(), sum + bit / 64);
    }
}

} // namespace

void encode_block(const ldpc_code& code,
                  const std::uint8_t* information,
                  std::vector<word>& whole,
                  std::vector<word>& doubled,
                  std::vector<word>& sent)
{
    const base_graph& graph = code.graph;
    const std::size_t lifting = code.lifting;
    const std::size_t first_parity = graph.information_columns;
    const std::size_t length = code.information_bits;
    whole.resize(most_columns * most_lifting / 64 + slack);
    doubled.resize(most_shared_columns * doubled_words);
    sent.resize(std::max(sent.size(), code.coded_bits / 64 + slack));

    std::fill_n(whole.begin(), first_parity * lifting / 64 + 1, 0);
    std::memcpy(whole.data(), information, (length + 7) / 8);
    for (std::size_t i = 0; i <= length / 64; ++i) {
        whole[i] = be64toh(whole[i]);
    }
    whole[length / 64] &= ~(~word{0} >> (length % 64));

    const auto share = [&](const word* from, std::size_t start, std::size_t column) HWY_ATTR {
        copy_bits(from, start, lifting, &doubled[column * doubled_words], 0);
        copy_bits(from, start, lifting, &doubled[column * doubled_words], lifting);
    };
    const auto append = [&](const word* from, std::size_t start, std::size_t column) HWY_ATTR {
        copy_bits(from, start, lifting, whole.data(), column * lifting);
        if (column < code.shared_columns()) {
            share(whole.data(), column * lifting, column);
        }
    };
    for (std::size_t column = 0; column < first_parity; ++column) {
        share(whole.data(), column * lifting, column);
    }

    // In the sum of the core rows all parity cancels, but for one of the first column's three
    // edges.
    std::size_t core_edges = 0;
    for (std::size_t row = 0; row < core_rows; ++row) {
        core_edges += graph.degrees[row];
    }
    std::size_t odd_shift = 0;
    for (std::size_t edge = 0; edge < core_edges; ++edge) {
        odd_shift ^= graph.columns[edge] == first_parity ? code.shifts[edge] : 0;
    }
    std::array<word, column_words> sum{};
    sum_edges(code, doubled.data(), 0, core_edges, first_parity, sum.data());
    share(sum.data(), 0, first_parity);
    append(&doubled[first_parity * doubled_words], lifting - odd_shift, first_parity);

    // Every other column ends a row, unshifted. The last core row then holds by itself.
    for (std::size_t row = 0, first = 0; row < code.rows; first += graph.degrees[row++]) {
        if (row != core_rows - 1) {
            const std::size_t last = first + graph.degrees[row] - 1;
            sum_edges(code, doubled.data(), first, last, most_columns, sum.data());
            append(sum.data(), 0, graph.columns[last]);
        }
    }

    code.for_each_sent_run(
        [&](std::size_t start, std::size_t position, std::size_t count)
            HWY_ATTR { copy_bits(whole.data(), start, count, sent.data(), position); });
    for (std::size_t i = 0; i <= code.coded_bits / 64; ++i) {
        sent[i] = htobe64(sent[i]);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(encode_block);

} // namespace

const std::uint8_t* ldpc_encoder::encode(const ldpc_code& code, const std::uint8_t* information)
{
    HWY_DYNAMIC_DISPATCH(encode_block)(code, information, d_word, d_doubled, d_sent);
    return reinterpret_cast<const std::uint8_t*>(d_sent.data());
}

} // namespace thpofdma::kernels
#endif
