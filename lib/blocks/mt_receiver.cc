#include <gnuradio/thpofdma/mt_receiver.h>

#include "blocks/plan_follower.h"
#include "blocks/ports.h"
#include "blocks/restart.h"
#include "kernels/modem/bits.h"
#include "kernels/modem/detector.h"
#include "kernels/modem/qam.h"

namespace gr::thpofdma
{
namespace
{

constexpr std::size_t least_scratch = 2048;

class mt_receiver_impl : public restartable<mt_receiver>
{
public:
    mt_receiver_impl(int n_subcarriers, int n_rx, int user)
        : block("mt_receiver",
                symbol_stream(n_subcarriers, "n_rx", n_rx),
                io_signature::makev(1, 2, {sizeof(std::uint8_t), sizeof(gr_complex)})),
          d_n_subcarriers(n_subcarriers), d_n_rx(n_rx),
          d_user(kernels::require_range("user", user, 0, kernels::max_users - 1)),
          d_soft(std::max(least_scratch, d_n_rx * d_n_subcarriers)), d_labels(d_soft.size())
    {
        // Room for the fullest symbol that any plan can bring.
        const std::size_t room = room_for(d_n_rx * d_n_subcarriers);
        set_output_multiple(static_cast<int>(room));
        set_relative_rate(room, 1); // or the input buffer would be sized for `room` symbols
        reserve_output(*this, room, 0);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        get_tags_in_window(d_tags, 0, 0, ninput_items[0], plan_key());
        std::size_t symbols = d_follower.follow(d_tags, nitems_read(0), ninput_items[0], *d_logger,
                                                [this](auto&& p) { adopt(p); });
        if (symbols == 0) {
            return WORK_DONE;
        }
        const auto& sizes = d_detector->qam();
        if (!sizes.empty()) {
            symbols = std::min(
                {symbols, noutput_items / room_for(sizes.size()), d_soft.size() / sizes.size()});
            const bool soft_wanted = output_items.size() > 1;
            d_detector->run(static_cast<const gr_complex*>(input_items[0]),
                            soft_wanted ? static_cast<gr_complex*>(output_items[1]) : d_soft.data(),
                            d_labels.data(), symbols);
            produce(0, pack_bytes(symbols, static_cast<std::uint8_t*>(output_items[0])));
            if (soft_wanted) {
                announce_sizes();
                produce(1, static_cast<int>(symbols * sizes.size()));
            }
        }
        consume_each(static_cast<int>(symbols));
        return WORK_CALLED_PRODUCE;
    }

private:
    void start_afresh() override
    {
        d_packer = {};
        d_announced = false;
    }

    // Items on either output that this many QAM symbols can fill.
    static std::size_t room_for(std::size_t streams)
    {
        return (streams * kernels::max_qam_bits + 7) / 8;
    }

    void adopt(const kernels::plan& plan)
    {
        require_fit("n_subcarriers", plan.n_subcarriers, d_n_subcarriers);
        require_fit("n_rx", plan.n_rx, d_n_rx);
        kernels::require_range("under this plan, user", d_user, 0, plan.n_users - 1);
        d_detector = std::make_unique<kernels::detector>(plan, d_user);
        kernels::require(d_detector->qam().size() <= d_n_rx * d_n_subcarriers,
                         "the plan gives this user more streams than its antennas can receive");
        d_announced = false;
    }

    int pack_bytes(std::size_t symbols, std::uint8_t* bytes)
    {
        std::uint8_t* next = bytes;
        const std::int32_t* label = d_labels.data();
        kernels::bit_packer packer = d_packer; // a local copy stays in registers
        for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
            for (const int size : d_detector->qam()) {
                next = packer.put(*label++, kernels::qam_bits(size), next);
            }
        }
        d_packer = packer;
        return static_cast<int>(next - bytes);
    }

    void announce_sizes()
    {
        if (!std::exchange(d_announced, true)) {
            const auto& sizes = d_detector->qam();
            add_item_tag(1, nitems_written(1), qam_key(), pmt::init_s32vector(sizes.size(), sizes));
        }
    }

    std::size_t d_n_subcarriers;
    std::size_t d_n_rx;
    std::size_t d_user;
    std::vector<gr_complex> d_soft;
    std::vector<std::int32_t> d_labels;
    std::vector<tag_t> d_tags;
    plan_follower d_follower;
    std::unique_ptr<kernels::detector> d_detector;
    kernels::bit_packer d_packer;
    bool d_announced = false;
};

} // namespace

mt_receiver::sptr mt_receiver::make(int n_subcarriers, int n_rx, int user)
{
    return gnuradio::make_block_sptr<mt_receiver_impl>(n_subcarriers, n_rx, user);
}

} // namespace gr::thpofdma
