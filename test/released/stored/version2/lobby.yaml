# A kind beside a declared target. This is also the scenario of the bag.
period: 0.25
area: {x: [0, 10], y: [0, 8]}
noise: {std_deg: 1, elevation_std_deg: 1}
sensors:
  west: &camera
    position: [-1, -1, 3]
    yaw_deg: 40
    fov_deg: 120
    max_range: 20
    detection_rate: 0.95
    clutter: 0.1
    noise: {range_std: 0.1, rssi_slope: 0.05}
  east: {<<: *camera, position: [11, -1, 3], yaw_deg: 140}
  north: {<<: *camera, position: [5, 11, 3], yaw_deg: -90}
  nook: {position: [-1, 9], yaw_deg: 135, fov_deg: 30, max_range: 1}
targets:
  person:
    count: unknown
    simulated_count: 2
    height: 1.6
    size: 0.05
    motion: {model: constant_velocity, velocity_noise: 0.1}
  cart:
    motion: {model: constant_velocity, velocity_noise: 0.05}
    prior: {mean: [4, 3, 0.3, 0], std: [0.2, 0.2, 0.05, 0.05]}
filter: {particles: 200, centralized_particles: 1000}
consensus: {scheme: average}
