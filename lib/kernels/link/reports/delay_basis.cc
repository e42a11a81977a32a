#include "kernels/link/reports/delay_basis.h"

#include <Eigen/Core>

#include <map>
#include <mutex>

namespace thpofdma::kernels
{

const delay_basis& delay_basis::over(const int* bins, std::size_t count)
{
    static std::mutex mutex;
    static std::map<std::vector<int>, delay_basis> built;
    std::vector<int> shifted(count);
    std::transform(bins, bins + count, shifted.begin(), [bins](int bin) { return bin - bins[0]; });
    const std::scoped_lock lock(mutex);
    return built.try_emplace(shifted, shifted).first->second;
}

// The powers themselves are too nearly parallel. Each function is z or 1/z times the last on its
// side, made orthogonal to all before it, and once more to remove the rounding.
delay_basis::delay_basis(const std::vector<int>& bins)
    : d_size(bins.size()), d_functions(d_size * d_size), d_shares(d_size * d_size)
{
    const auto size = static_cast<Eigen::Index>(d_size);
    Eigen::ArrayXcd z(size);
    std::transform(bins.begin(), bins.end(), z.begin(), [width = bins.back() + 1](int bin) {
        return std::polar(1.0, -1.5 * M_PI * bin / width);
    });
    Eigen::MatrixXcd basis = Eigen::MatrixXcd::Constant(size, size, 1 / std::sqrt(size));
    for (Eigen::Index degree = 1; degree < size; ++degree) {
        Eigen::VectorXcd next = basis.col(std::max<Eigen::Index>(degree - 2, 0));
        next.array() *= z;
        z = z.conjugate();
        for (int pass = 0; pass < 2; ++pass) {
            const Eigen::VectorXcd overlaps = basis.leftCols(degree).adjoint() * next;
            next.noalias() -= basis.leftCols(degree) * overlaps;
        }
        basis.col(degree) = next.normalized();
    }
    Eigen::Map<Eigen::MatrixXcf>(d_functions.data(), size, size) = basis.cast<sample>();
    Eigen::Map<Eigen::MatrixXcf>(d_shares.data(), size, size) = basis.adjoint().cast<sample>();
}

} // namespace thpofdma::kernels
