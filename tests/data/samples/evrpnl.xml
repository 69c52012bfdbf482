<?xml version="1.0" encoding="UTF-8"?>
<instance>
  <network><nodes>
    <node id="0" type="0"><cx>0</cx><cy>0</cy></node>
    <node id="1" type="1"><cx>60</cx><cy>0</cy></node>
    <node id="2" type="2"><cx>60</cx><cy>0</cy><custom><cs_type>slow</cs_type></custom></node>
  </nodes></network>
  <fleet><vehicle_profile type="0">
    <max_travel_time>8</max_travel_time>
    <speed_factor>30</speed_factor>
    <custom>
      <consumption_rate>100</consumption_rate>
      <battery_capacity>10000</battery_capacity>
      <charging_functions><function cs_type="slow">
        <breakpoint><battery_level>0</battery_level><charging_time>0</charging_time></breakpoint>
        <breakpoint><battery_level>5000</battery_level><charging_time>1</charging_time></breakpoint>
        <breakpoint><battery_level>10000</battery_level><charging_time>3</charging_time></breakpoint>
      </function></charging_functions>
    </custom>
  </vehicle_profile></fleet>
  <requests><request id="1" node="1"><service_time>0.5</service_time></request></requests>
</instance>
