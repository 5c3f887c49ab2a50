# The balloon is 10 m above the origin, and a swimmer at (5, 5).
period: 0.25
frame: bay
origin: {latitude: 47.37, longitude: 8.54, altitude: 400}
area: {x: [-10, 10], y: [-10, 10], z: [0, 20]}
noise: {std_deg: 1, elevation_std_deg: 1, range_std: 0.1, rssi_slope: 0.05}
sensors:
  car: {source: {type: 'instruments:Receiver', ids: {433: balloon}}}
  pier: {position: [-5, 5]}
  tower: {position: [5, -5], source: {type: 'instruments:Counter', target: swimmer}}
  idle: {position: [-9, -9], yaw_deg: 225, fov_deg: 20, source: {type: 'instruments:Counter', target: swimmer}}
targets:
  balloon:
    motion: {model: constant_velocity_3d, velocity_noise: 0.1}
  swimmer:
    count: unknown
    motion: {model: stationary}
filter: {particles: 200, centralized_particles: 1000}
