# With lobby.yaml and devices.yaml, this uses every key that format version 2 added.
period: 0.5
origin: {latitude: 47.37, longitude: 8.54, altitude: 450}
area: {x: [0, 12], y: [0, 10], z: [0, 6]}
noise: {std_deg: 1, elevation_std_deg: 1, outlier_rate: 0.01}
landmarks:
  post: [12, 10, 2.5]
  gate: {latitude: 47.3701, longitude: 8.54005, z: 3}
sensors:
  ceiling:
    position: [0, 0, 5]
    yaw_deg: 40
    pitch_deg: 25
    roll_deg: 10
    response_deg: 70
    noise: {range_std: [0.05, 0.01], rssi_slope: 0.1}
  array:
    latitude: 47.36999
    longitude: 8.54008
    yaw_deg: 90
    mirrored: true
    noise: {elevation_std_deg: null}
  mast:
    position: {latitude: 47.37004, longitude: 8.54017, z: 2}
    yaw_deg: 180
    response_deg: null
    noise: {range_std: 0.1}
  camera: {mounted_on: robot, offset: [0.3, 0.1, 0.8]}
  crane: {offset: [0.5, 0, 0.5]}
targets:
  robot:
    motion: {model: odometry, distance_noise: 0.02, heading_noise: 0.02, slip_noise: 0.02, delay: 0.25}
    prior: {mean: [4, 4, 0], std: [0.2, 0.2, 0.1]}
    height: 0.6
    size: 0.02
    odom_topic: base/wheels
    tf_topic: base/tf
    publish_tf: false
  drone:
    motion: {model: constant_velocity_3d, velocity_noise: 0.05}
    prior: {mean: [6, 6, 3, 0.2, 0, 0.1], std: [0.3, 0.3, 0.3, 0.05, 0.05, 0.05]}
  beacon:
    motion: {model: stationary}
    height: 1.5
filter: {particles: 200, centralized_particles: 1000, exact_readings: 4}
consensus: {scheme: tree}
