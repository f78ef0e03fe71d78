<additional>
  <tlLogic id="centre" type="static" programID="study" offset="0">
    <phase duration="{= (cycle - 8) * main_share :d}" state="rG"/>
    <phase duration="4" state="ry"/>
    <phase duration="{= (cycle - 8) * (1 - main_share) :d}" state="Gr"/>
    <phase duration="4" state="yr"/>
  </tlLogic>
</additional>
