#include "kernels/simd/simd.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/simd/simd.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace thpofdma::kernels::HWY_NAMESPACE
{

std::int64_t running_target() { return HWY_TARGET; }

} // namespace thpofdma::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thpofdma::kernels
{
namespace
{

HWY_EXPORT(running_target);

const char* name_of(std::int64_t target)
{
    switch (target) {
    case HWY_AVX3:
        return "avx512";
    case HWY_AVX2:
        return "avx2";
    case HWY_EMU128:
    case HWY_SCALAR:
        return "scalar";
    default:
        return "neon";
    }
}

// Asked once, because asking makes Highway forget a forced path.
const std::vector<std::int64_t>& usable_targets()
{
    static const auto targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> simd_paths()
{
    std::vector<std::string> names;
    for (const auto target : usable_targets()) {
        if (names.empty() || names.back() != name_of(target)) {
            names.emplace_back(name_of(target));
        }
    }
    return names;
}

std::string simd_path() { return name_of(HWY_DYNAMIC_DISPATCH(running_target)()); }

void use_simd_path(const std::string& name)
{
    for (const auto target : usable_targets()) {
        if (name_of(target) == name) {
            hwy::GetChosenTarget().Update(target);
            return;
        }
    }
    std::string choices;
    for (const auto& path : simd_paths()) {
        choices += " " + path;
    }
    throw std::invalid_argument("this CPU has no SIMD path '" + name + "'; choose from" + choices);
}

} // namespace thpofdma::kernels
#endif
