#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace thpofdma::kernels
{

/// Assigns layer after layer under channel error.
///
/// A slot then needs its price plus its load times all that its subcarrier emits. So the subcarrier
/// emits (sum of prices) / (1 - sum of loads), and no power serves a load of 1.
class band
{
public:
    explicit band(std::size_t n_subcarriers) : d_price(n_subcarriers), d_load(n_subcarriers) {}

    std::size_t n_subcarriers() const { return d_price.size(); }

    /// As `assign`, at the least power added to the layers so far. `loads` is shaped like `prices`.
    ///
    /// If every assignment overloads some subcarrier, it levels the loads instead: they are only
    /// estimates, and the finished plan decides.
    std::vector<std::int32_t>
    add_layer(const double* prices, const double* loads, const std::vector<std::size_t>& quotas);

private:
    std::vector<double> d_price;
    std::vector<double> d_load;
};

} // namespace thpofdma::kernels
