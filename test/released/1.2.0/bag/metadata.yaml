rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 4318841628
  files:
  - duration:
      nanoseconds: 4318841628
    message_count: 1897
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1798805274636489147
  message_count: 1897
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1798805274636489147
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 433
    topic_metadata:
      name: /joint_states
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/JointState
      type_description_hash: 
        RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e
  - message_count: 433
    topic_metadata:
      name: /imu
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/Imu
      type_description_hash: 
        RIHS01_7d9a00ff131080897a5ec7e26e315954b8eae3353c3f995c55faf71574000b5b
  - message_count: 86
    topic_metadata:
      name: /status
      offered_qos_profiles: ''
      serialization_format: cdr
      type: fasnmpc_ros/msg/Status
      type_description_hash: 
        RIHS01_fbfe35b2ac93bba0e6318599cd47a12b2901ad62bb6ef0ec763272c870a180f1
  - message_count: 218
    topic_metadata:
      name: /state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: fasnmpc_ros/msg/State
      type_description_hash: 
        RIHS01_86fa81c1c6610f00eb77b739719028b31d20bbb2387909ea296dfdc502f763a1
  - message_count: 218
    topic_metadata:
      name: /friction
      offered_qos_profiles: ''
      serialization_format: cdr
      type: fasnmpc_ros/msg/Friction
      type_description_hash: 
        RIHS01_aa2aad3a1955b5cf67e34e0934d331554e248b54594f1558a482f8c57f809df7
  - message_count: 211
    topic_metadata:
      name: /odom
      offered_qos_profiles: ''
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 211
    topic_metadata:
      name: /ground_truth/state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: fasnmpc_ros/msg/State
      type_description_hash: 
        RIHS01_86fa81c1c6610f00eb77b739719028b31d20bbb2387909ea296dfdc502f763a1
  - message_count: 43
    topic_metadata:
      name: /ground_truth/friction
      offered_qos_profiles: ''
      serialization_format: cdr
      type: fasnmpc_ros/msg/Friction
      type_description_hash: 
        RIHS01_aa2aad3a1955b5cf67e34e0934d331554e248b54594f1558a482f8c57f809df7
  - message_count: 3
    topic_metadata:
      name: /trajectory
      offered_qos_profiles: ''
      serialization_format: cdr
      type: fasnmpc_ros/msg/Trajectory
      type_description_hash: 
        RIHS01_12d6a328d537b2e5f3c1865e134e05e645aba2f4616394f41920c58533cee95e
  - message_count: 41
    topic_metadata:
      name: /command
      offered_qos_profiles: ''
      serialization_format: cdr
      type: fasnmpc_ros/msg/Command
      type_description_hash: 
        RIHS01_6edd12966f957635fea7b6ffa10080e3f1b1367a05486890dbaecfd2f5378871
  version: 8
