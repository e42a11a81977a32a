#include "kernels/modem/demapper.h"

#include "kernels/modem/qam.h"
#include "kernels/require.h"

#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/modem/demapper.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd/complex_vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{
namespace
{

constexpr std::size_t most_bits = max_qam_bits / 2;

/// Each lane's first four ratios, a byte each, and its fifth.
struct ratios {
    std::array<std::uint32_t, max_lanes> first;
    std::array<std::uint32_t, max_lanes> last;
};

// A bit's ratio is the difference of the squared distances to the nearest level with a 1 and with a
// 0, over the MSE. Bit by bit, a Gray code is a distance from a mirror: the first mirror is at 0,
// and each later one halfway across the half that is left. The nearest level with the other bit is
// the one just behind the nearest mirror. Folding adds a mirror for the first bit, at the edge.
HWY_INLINE void
demap_vector(vec<float> value, const demapper::axes& axes, std::size_t axis, ratios& out)
{
    const auto one = splat(1.0F);
    const auto half = splat(0.5F);
    const auto side = load(&axes.side[axis]);
    const auto inverse_period = load(&axes.inverse_period[axis]);
    const auto usable = hn::Lt(hn::Abs(value), splat(0x1p22F));
    const auto weight = hn::IfThenElseZero(usable, load(&axes.weight[axis]));
    value = hn::IfThenElseZero(usable, value);
    value = hn::NegMulAdd(hn::Round(hn::Mul(value, inverse_period)), hn::Add(side, side), value);

    auto distance = hn::Abs(value);
    const auto level = hn::MulAdd(hn::Floor(hn::Mul(distance, half)), splat(2.0F), one);
    const auto miss = hn::Sub(distance, hn::Min(level, hn::Sub(side, one)));
    const auto ratio = [&](vec<float> to_mirror, vec<float> toward_one) HWY_ATTR {
        const auto other = hn::Add(to_mirror, one);
        const auto size = hn::Mul(weight, hn::Mul(hn::Sub(other, miss), hn::Add(other, miss)));
        const auto limited = hn::Min(size, splat<float>(llr_limit));
        const auto whole = hn::NearestInt(hn::CopySign(limited, hn::Neg(toward_one)));
        return hn::And(hn::BitCast(tag<std::uint32_t>(), whole), splat<std::uint32_t>(0xFF));
    };

    const auto is_folded = hn::Gt(inverse_period, splat(0.0F));
    const auto to_either = hn::Min(distance, hn::Sub(side, distance));
    auto first = ratio(hn::IfThenElse(is_folded, to_either, distance), value);
    auto mirror = side;
    const auto next = [&]() HWY_ATTR {
        mirror = hn::Mul(mirror, half);
        const auto inside = hn::Sub(mirror, distance);
        distance = hn::Abs(inside);
        return ratio(distance, inside);
    };
    first = hn::Or(first, hn::ShiftLeft<8>(next()));
    first = hn::Or(first, hn::ShiftLeft<16>(next()));
    first = hn::Or(first, hn::ShiftLeft<24>(next()));
    hn::StoreU(first, tag<std::uint32_t>(), out.first.data());
    hn::StoreU(next(), tag<std::uint32_t>(), out.last.data());
}

} // namespace

void demap(const demapper::axes& axes, const float* values, std::size_t count, llr* out)
{
    const std::size_t n_axes = axes.bits.size();
    const std::uint8_t* bits = axes.bits.data();
    ratios found{};
    std::size_t axis = 0;
    // All five ratios are written, and the next axis overwrites those that are too many.
    const auto write = [&](std::size_t used, llr* to) {
        for (std::size_t lane = 0; lane < used; ++lane) {
            std::memcpy(to, &found.first[lane], sizeof(std::uint32_t));
            to[most_bits - 1] = static_cast<llr>(found.last[lane]);
            to += bits[axis];
            axis = axis + 1 == n_axes ? 0 : axis + 1;
        }
        return to;
    };
    std::size_t done = 0;
    for (; done + lanes<float> + most_bits <= count; done += lanes<float>) {
        demap_vector(load(values + done), axes, axis, found);
        out = write(lanes<float>, out);
    }
    for (; done < count; done += lanes<float>) {
        const std::size_t used = std::min(lanes<float>, count - done);
        std::array<float, max_lanes> last_values{};
        std::array<llr, max_lanes * most_bits> last_ratios{};
        std::copy_n(values + done, used, last_values.begin());
        demap_vector(load(last_values.data()), axes, axis, found);
        out = std::copy(last_ratios.data(), write(used, last_ratios.data()), out);
    }
}

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(demap);

} // namespace

demapper::demapper(const std::vector<std::int32_t>& qam, const std::vector<std::uint8_t>& folded)
{
    require(qam.size() == folded.size(), "give a QAM size and a fold for every stream");
    for (const std::int32_t size : qam) {
        require(is_qam_size(size), "a QAM size must be 4, 16, 64, 256 or 1024");
        d_axes.bits.insert(d_axes.bits.end(), 2, static_cast<std::uint8_t>(qam_bits(size) / 2));
        d_bits_per_symbol += qam_bits(size);
    }
    for (std::size_t axis = 0; !qam.empty() && axis < 2 * streams() + max_lanes; ++axis) {
        const std::size_t stream = axis / 2 % streams();
        d_axes.side.push_back(static_cast<float>(qam_side(qam[stream])));
        d_axes.inverse_period.push_back(folded[stream] != 0 ? 1 / fold_period(qam[stream]) : 0);
        d_axes.weight.push_back(llr_scale);
    }
}

void demapper::set_noise(const float* mse)
{
    constexpr float least_mse = 1e-6F; // far below where every ratio saturates
    const std::size_t n_axes = d_axes.bits.size();
    for (std::size_t axis = 0; axis < n_axes; ++axis) {
        const float noise = mse[axis / 2];
        d_axes.weight[axis] = std::isnan(noise) ? 0 : llr_scale / std::max(noise, least_mse);
    }
    for (std::size_t axis = n_axes; axis < d_axes.weight.size(); ++axis) {
        d_axes.weight[axis] = d_axes.weight[axis - n_axes];
    }
}

void demapper::run(const sample* soft, llr* out, std::size_t symbols) const
{
    HWY_DYNAMIC_DISPATCH(demap)
    (d_axes, reinterpret_cast<const float*>(soft), 2 * streams() * symbols, out);
}

} // namespace thpofdma::kernels
#endif
