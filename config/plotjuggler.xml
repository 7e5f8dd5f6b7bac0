<?xml version="1.0" encoding="UTF-8"?>
<root>
  <tabbed_widget name="Main Window" parent="main_window">
    <Tab tab_name="Tracking" containers="1">
      <Container>
        <DockSplitter orientation="-" count="4" sizes="0.250;0.250;0.250;0.250">
          <DockArea name="Path error, m">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/progress/path_error_m" color="#0072b2"/>
            </plot>
          </DockArea>
          <DockArea name="Speed, m/s">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/state/vx_mps" color="#0072b2"/>
              <curve name="/command/speed_mps" color="#d55e00"/>
            </plot>
          </DockArea>
          <DockArea name="Steering, rad">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/state/steering_rad" color="#0072b2"/>
              <curve name="/command/steering_rad" color="#d55e00"/>
            </plot>
          </DockArea>
          <DockArea name="Mode: 0 waiting, 1 tracking, 2 degraded, 3 stopping">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/status/mode" color="#0072b2"/>
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <Tab tab_name="Friction" containers="1">
      <Container>
        <DockSplitter orientation="-" count="4" sizes="0.250;0.250;0.250;0.250">
          <DockArea name="Usable friction, front and rear">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/friction/usable[0]" color="#0072b2"/>
              <curve name="/friction/usable[1]" color="#d55e00"/>
            </plot>
          </DockArea>
          <DockArea name="Its standard deviation">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/friction/usable_std[0]" color="#0072b2"/>
              <curve name="/friction/usable_std[1]" color="#d55e00"/>
            </plot>
          </DockArea>
          <DockArea name="Stiffness, per rad">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/friction/stiffness_per_rad[0]" color="#0072b2"/>
              <curve name="/friction/stiffness_per_rad[1]" color="#d55e00"/>
            </plot>
          </DockArea>
          <DockArea name="Sideslip, rad, and yaw rate, rad/s">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/state/sideslip_rad" color="#0072b2"/>
              <curve name="/state/yaw_rate_radps" color="#d55e00"/>
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <Tab tab_name="Health" containers="1">
      <Container>
        <DockSplitter orientation="-" count="3" sizes="0.333;0.333;0.333">
          <DockArea name="Pose, speed, gyro, accelerometer, steering: 0 is healthy">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/sensor_health/states[0]" color="#0072b2"/>
              <curve name="/sensor_health/states[1]" color="#d55e00"/>
              <curve name="/sensor_health/states[2]" color="#009e73"/>
              <curve name="/sensor_health/states[3]" color="#cc79a7"/>
              <curve name="/sensor_health/states[4]" color="#e69f00"/>
            </plot>
          </DockArea>
          <DockArea name="Computing time and latency, s">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/status/step_s" color="#0072b2"/>
              <curve name="/status/latency_s" color="#d55e00"/>
            </plot>
          </DockArea>
          <DockArea name="Missed deadlines">
            <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
              <range left="0" right="30" bottom="-1" top="1"/>
              <limitY/>
              <curve name="/status/missed_deadlines" color="#0072b2"/>
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <currentTabIndex index="0"/>
  </tabbed_widget>
  <use_relative_time_offset enabled="1"/>
  <streaming_buffer_size value="30"/>
</root>
