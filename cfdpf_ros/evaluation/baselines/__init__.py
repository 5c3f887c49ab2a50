"""The filters that the CF/DPF is compared with."""
