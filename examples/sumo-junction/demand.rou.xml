<routes>
  <flow id="main" from="west_in" to="east_out" end="900" period="exp({= demand / 3600})" departSpeed="max"/>
  <flow id="side" from="north_in" to="south_out" end="900" period="exp(0.06)" departSpeed="max"/>
</routes>
